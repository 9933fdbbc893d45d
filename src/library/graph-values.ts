import { viewOf } from '../graph/algorithm.js';
import type { GraphInput } from '../graph/events.js';
import type { GraphProgram, VertexChange } from '../graph/graph-program.js';
import { INTERNAL_PREFIX, type Node } from '../graph/node.js';
import { readOnlyPages, type Storage } from '../pregel/storage.js';
import type { Runner } from './runner.js';

export type GraphRunner<Value> = Runner<Node<unknown>, GraphInput, VertexChange<Value>>;

/** A vertex that users see. Its value is read from `node`, and its edges from `view`. */
export interface ShownVertex {
  readonly id: string;
  readonly node: Node<unknown>;
  readonly view: Node<unknown>;
}

export function scanValues<Value>(
  program: GraphProgram<Value>,
  runner: GraphRunner<Value>,
): AsyncGenerator<{ id: string; value: Value }> {
  return scanVertices(program, runner, ({ id, node }) => [{ id, value: program.behaviour.valueOf(node, id) }]);
}

/** Streams the items that `list` gives for each vertex. */
export async function* scanVertices<Value, Item>(
  program: GraphProgram<Value>,
  runner: GraphRunner<Value>,
  list: (vertex: ShownVertex) => readonly Item[],
): AsyncGenerator<Item> {
  const chunks = runner.scan((id, text, storage) => {
    const vertex = id.startsWith(INTERNAL_PREFIX) ? undefined : readVertex(program, storage, id, text);
    return vertex ? list(vertex) : null;
  });
  for await (const chunk of chunks) yield* chunk.flat();
}

export function readVertex(
  program: GraphProgram<unknown>,
  storage: Storage,
  id: string,
  text?: string,
): ShownVertex | undefined {
  const node = readNode(program, storage, id, text);
  if (node === undefined) return undefined;
  const view = viewOf(program.behaviour, node);
  return view && { id, node, view };
}

/** A vertex as the last batch left it. Undefined if no event has named it. */
export function readNode(
  { codec }: GraphProgram<unknown>,
  storage: Storage,
  id: string,
  text = storage.read(id),
): Node<unknown> | undefined {
  return text === undefined ? undefined : codec.decode(text, id, readOnlyPages(storage, id));
}
