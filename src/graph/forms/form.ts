import { programFailure } from '../../pregel/epoch.js';
import type { Delta, Identity } from '../algorithm.js';
import { NodeFacts, type NodeVertex, type VertexFacts } from '../node.js';
import { checkChoice, checkDefinition } from '../options.js';
import { pack, unpack } from '../packing.js';
import type { Start } from '../vertex-index.js';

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

type AnyForm = FormProgram<unknown, never>;

export interface HoldsValue {
  /** The vertex's value, in the form that `pack` gives. Undefined until the vertex has first started. */
  value: unknown;
}

/** The engine's number for a form's superstep 0. Inputs, links and the vertex index each take one before it. */
export const FIRST_SUPERSTEP = 3;

/** The most supersteps or iterations that a form runs, unless its program sets a limit. */
export const DEFAULT_LIMIT = 10_000;

export function checkForm<Form extends AnyForm>(form: Form, ...functions: (keyof Form & string)[]): void {
  checkDefinition(form, 'initial', ...functions);
  checkChoice('restart', form.restart, ['always', 'on-removal', 'never']);
}

export function needsRestart(delta: Delta, restart: AnyForm['restart'] = 'always'): boolean {
  if (restart !== 'on-removal') return restart === 'always';
  return (delta.hasNewInput && !delta.isNew) || delta.out.some(({ before }) => before !== undefined);
}

export function startValue<Value, Input>(
  program: FormProgram<Value, Input>,
  { id, state }: NodeVertex<HoldsValue>,
  { isRestart }: Start,
): void {
  if (isRestart || state.data.value === undefined) state.data.value = pack(program.initial(new NodeFacts(id, state)));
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
