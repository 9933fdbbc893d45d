import { programFailure } from '../../pregel/epoch.js';
import type { Identity } from '../algorithm.js';
import type { VertexFacts } from '../node.js';
import { checkChoice, checkDefinition } from '../options.js';
import { pack, unpack } from '../packing.js';

/** What the Pregel, triplet and gather forms have in common. */
export interface FormProgram<Value, Input> extends Identity {
  /** The value with which a vertex starts. */
  initial(vertex: VertexFacts<Input>): Value;
  /**
   * When a later batch runs the program afresh on all vertices. Otherwise only the vertices that the batch changed
   * start, with the values that they have. `always`, the default, suits any program. `on-removal` suits one whose values
   * a new edge can only improve: it restarts the vertices that a removed or replaced edge or input can have influenced.
   */
  readonly restart?: 'always' | 'on-removal' | 'never';
}

type AnyForm = FormProgram<unknown, never>;

export interface HoldsValue {
  /** The vertex's value, in the form that `pack` gives. Undefined while the vertex waits to start from `initial`. */
  value: unknown;
}

/** The most supersteps or iterations that a form runs, unless its program sets a limit. */
export const DEFAULT_LIMIT = 10_000;

export function checkForm<Form extends AnyForm>(
  form: Form,
  functions: readonly (keyof Form & string)[],
  others: readonly (keyof Form & string)[],
): void {
  checkDefinition(form, ['initial', ...functions], ['restart', ...others]);
  checkChoice('restart', form.restart, ['always', 'on-removal', 'never']);
}

/**
 * Whether a function that sent nothing has returned messages instead. An arrow function may well return what its last
 * expression gave, such as false, a list of undefined, or one of the `values` that it was shown.
 */
export function returnsMessages(result: unknown, ...values: unknown[]): boolean {
  if (typeof result !== 'object' || result === null || values.includes(result)) return false;
  return !Array.isArray(result) || result.some((item) => item && item !== true);
}

/** Wraps a user's combiner for packed messages. It runs between supersteps, so it says itself where it failed. */
export function packedCombiner<Message>(
  step: string,
  combine: (a: Message, b: Message) => Message,
  superstep: () => number,
): (a: unknown, b: unknown, target: string) => unknown {
  return (a, b, target) => {
    try {
      return pack(combine(unpack(a) as Message, unpack(b) as Message));
    } catch (cause) {
      throw programFailure(target, superstep(), step, cause);
    }
  };
}
