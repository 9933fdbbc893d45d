import { readOnlyPages, type Storage } from '../pregel/storage.js';
import type { GraphProgram } from './graph-program.js';
import type { Node } from './node.js';

/** A vertex as the last batch left it. Undefined if no event has named it. */
export function readNode(
  { codec }: GraphProgram<unknown>,
  storage: Storage,
  id: string,
  text = storage.read(id),
): Node<unknown> | undefined {
  return text === undefined ? undefined : codec.decode(text, id, readOnlyPages(storage, id));
}
