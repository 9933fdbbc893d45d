import type { GraphInput } from '../graph/events.js';
import type { GraphProgram, VertexChange } from '../graph/graph-program.js';
import { INTERNAL_PREFIX, type Node } from '../graph/node.js';
import { readOnlyPages, type Storage } from '../pregel/storage.js';
import type { Runner } from './runner.js';

export type GraphRunner<Value> = Runner<Node<unknown>, GraphInput, VertexChange<Value>>;

export async function* scanValues<Value>(
  program: GraphProgram<Value>,
  runner: GraphRunner<Value>,
): AsyncGenerator<{ id: string; value: Value }> {
  const chunks = runner.scan((id, text, storage) =>
    id.startsWith(INTERNAL_PREFIX)
      ? null
      : { id, value: program.behaviour.valueOf(readNode(program, storage, id, text)!, id) },
  );
  for await (const chunk of chunks) yield* chunk;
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
