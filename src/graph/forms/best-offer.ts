import { touch } from '../../pregel/prefetch.js';
import { defineAlgorithm, type Algorithm, type Behaviour, type Identity } from '../algorithm.js';
import { loadChoice, Offers, tracedOffer, storeChoice, type HoldsOffer, type OfferRules } from '../offers.js';
import { checkChoice, checkDefinition, notAwaited, warn } from '../options.js';
import { pack, unpack } from '../packing.js';

export interface BestOfferProgram<Offer, Input = unknown, EdgeData = unknown>
  extends Identity, OfferRules<Offer, Input, EdgeData> {}

/**
 * Gives each vertex the best of its own candidate and what its neighbours offer, or null. The engine repairs the result
 * as edges come and go, so the program holds no code for either.
 */
export function bestOffer<Offer, Input = unknown, EdgeData = unknown>(
  program: BestOfferProgram<Offer, Input, EdgeData>,
): Algorithm<Offer | null> {
  checkDefinition(program, ['own', 'compare'], ['extend', 'differs', 'direction']);
  checkChoice('direction', program.direction, ['out', 'both']);
  const rules = packedRules(program);
  return offerAlgorithm(rules, { present: (offer) => unpack(offer) as Offer, traced: unpack });
}

/** Wraps a user's rules to work on packed offers, so that values such as Infinity survive the store. */
function packedRules<Offer, Input>(program: BestOfferProgram<Offer, Input>): BestOfferProgram<unknown, Input> {
  const { name, options, direction = 'out' } = program;
  const unpacked = unpack as (packed: unknown) => Offer;
  const compare = (a: unknown, b: unknown): number => {
    const order = notAwaited('"compare"', program.compare(unpacked(a), unpacked(b)));
    if (order === undefined) warn(`"compare" of "${name}" returned nothing, which counts as a tie. Return a number.`);
    // A tie must be exactly 0, which Infinity - Infinity and 1n - 1n are not.
    if (typeof order !== 'boolean') return order || 0;
    throw new Error(`"compare" gave ${String(order)}. Return a number that is negative if a is better, such as a - b`);
  };
  return {
    name,
    options,
    direction,
    compare,
    own: (vertex) => pack(program.own(vertex) ?? null),
    differs: (a, b) => notAwaited('"differs"', program.differs?.(unpacked(a), unpacked(b))) ?? false,
    extend:
      program.extend &&
      ((offer, weight, from, data) => {
        const extended = program.extend!(unpacked(offer), weight, from, data);
        if (extended === undefined) throw new Error('"extend" gave no offer. To decline an edge, return null');
        const packed = pack(extended);
        // An offer that improves along an edge would improve for ever around a loop.
        if (packed !== null && compare(packed, offer) < 0) throw new Error('"extend" made an offer better');
        return packed;
      }),
  };
}

interface Presentation<Offer, Value> extends Pick<Behaviour<unknown, Value>, 'check'> {
  /** Converts the best offer to the vertex's value. By default the offer is the value. */
  readonly present?: (offer: Offer, id: string) => Value;
  /** An offer as a trace shows it. */
  readonly traced?: (offer: unknown) => unknown;
}

/** `bestOffer` for the library's own algorithms, whose offers are plain JSON and need no checks. */
export function offerAlgorithm<Offer, Value = Offer, Input = unknown>(
  program: BestOfferProgram<Offer, Input>,
  { present = (offer) => offer as unknown as Value, check, traced = (offer) => offer }: Presentation<Offer, Value> = {},
): Algorithm<Value | null> {
  return defineAlgorithm<HoldsOffer<Offer>, Value | null>(program, () => {
    const offers = new Offers<HoldsOffer<Offer>, Offer, Input>(program.name, program);
    return {
      load: (stored) => ({ best: loadChoice(stored) }),
      store: ({ best }) => storeChoice(best),
      touch: ({ best }) => touch(best.value),
      check,
      changed: (vertex, delta) => offers.changed(vertex, delta),
      stages: offers.stages,
      aggregators: offers.aggregators,
      valueOf: ({ data: { best } }, id) => (best.value === null ? null : present(best.value, id)),
      traced: (message, phase) => traced(tracedOffer(message, phase)),
    };
  });
}
