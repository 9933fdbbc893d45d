import { defineAlgorithm, type Algorithm, type Behaviour, type Identity } from '../algorithm.js';
import { loadChoice, Offers, tracedOffer, storeChoice, type HoldsOffer, type OfferRules } from '../offers.js';
import { checkChoice, checkDefinition } from '../options.js';
import { pack, unpack } from '../packing.js';

export interface BestOfferProgram<Offer, Input = unknown> extends Identity, OfferRules<Offer, Input> {}

/**
 * Gives each vertex the best of its own candidate and what its neighbours offer, or null. The engine repairs the result
 * as edges come and go, so the program holds no code for either.
 */
export function bestOffer<Offer, Input = unknown>(program: BestOfferProgram<Offer, Input>): Algorithm<Offer | null> {
  checkDefinition(program, 'own', 'compare');
  checkChoice('direction', program.direction, ['out', 'both']);
  const rules = packedRules(program);
  return offerAlgorithm(rules, { present: (offer) => unpack(offer) as Offer, traced: unpack });
}

/** Wraps a user's rules to work on packed offers, so that values such as Infinity survive the store. */
function packedRules<Offer, Input>(program: BestOfferProgram<Offer, Input>): BestOfferProgram<unknown, Input> {
  const { name, options, direction = 'out' } = program;
  const unpacked = unpack as (packed: unknown) => Offer;
  return {
    name,
    options,
    direction,
    own: (vertex) => pack(program.own(vertex) ?? null),
    compare: (a, b) => program.compare(unpacked(a), unpacked(b)),
    differs: (a, b) => program.differs?.(unpacked(a), unpacked(b)) ?? false,
    extend:
      program.extend &&
      ((offer, weight, from) => {
        const extended = program.extend!(unpacked(offer), weight, from);
        if (extended === null || extended === undefined) throw new Error('"extend" gave no offer');
        // An offer that improves along an edge would improve for ever around a loop.
        if (program.compare(extended, unpacked(offer)) < 0) throw new Error('"extend" made an offer better');
        return pack(extended);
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
      check,
      changed: (vertex, delta) => offers.changed(vertex, delta),
      stages: offers.stages,
      valueOf: ({ data: { best } }, id) => (best.value === null ? null : present(best.value, id)),
      traced: (message, phase) => traced(tracedOffer(message, phase)),
    };
  });
}
