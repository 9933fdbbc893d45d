import { CardgraphError, messageOf } from '../../errors.js';
import type { Delta, Identity } from '../algorithm.js';
import { Facts, type NodeVertex, type VertexFacts } from '../node.js';
import { checkChoice } from '../options.js';
import { pack, unpack } from '../packing.js';
import type { Call } from '../vertex-index.js';

/** What the Pregel, triplet and gather forms have in common. */
export interface FormProgram<Value, Input> extends Identity {
  /** The value with which a vertex starts. */
  initial(vertex: VertexFacts<Input>): Value;
  /**
   * When a later batch runs the program afresh on all vertices. Otherwise only the vertices that the batch changed
   * start, with the values that they have. `always`, the default, suits any program. `on-removal` suits one whose values
   * a new edge can only improve: it restarts if an edge is removed, or a weight or an input replaced.
   */
  readonly restart?: 'always' | 'on-removal' | 'never';
}

export interface HoldsValue {
  /** Packed. Undefined until the vertex has first started. */
  value: unknown;
}

/** The engine's superstep that is a form's first: inputs, links and the roster come before. */
export const FIRST_SUPERSTEP = 3;

export function checkRestart({ restart }: FormProgram<unknown, never>): void {
  checkChoice('restart', restart, ['always', 'on-removal', 'never']);
}

export function needsRestart(
  { restart = 'always' }: Pick<FormProgram<unknown, never>, 'restart'>,
  delta: Delta,
): boolean {
  if (restart !== 'on-removal') return restart === 'always';
  return (delta.hasNewInput && !delta.isNew) || delta.out.some(({ before }) => before !== undefined);
}

export function startValue<Value, Input>(
  program: FormProgram<Value, Input>,
  { id, state }: NodeVertex<HoldsValue>,
  { isForAll }: Call,
): void {
  if (isForAll || state.data.value === undefined) state.data.value = pack(program.initial(new Facts(id, state)));
}

/** Names the place of a failure that the engine would lay at the wrong vertex's door, or at none. */
export function failureAt(id: string, superstep: number, step: string, cause: unknown): CardgraphError {
  const place = `vertex ${JSON.stringify(id)} in superstep ${superstep} (${step})`;
  return new CardgraphError('program_failed', `The program failed at ${place}: ${messageOf(cause)}`, { cause });
}

/** A user's combiner, for packed messages. It runs between supersteps, so it is told which one sent them. */
export function packedCombiner<Message>(
  step: string,
  combine: (a: Message, b: Message) => Message,
  superstep: () => number,
): (a: unknown, b: unknown, target: string) => unknown {
  return (a, b, target) => {
    try {
      return pack(combine(unpack(a) as Message, unpack(b) as Message));
    } catch (cause) {
      throw failureAt(target, superstep(), step, cause);
    }
  };
}
