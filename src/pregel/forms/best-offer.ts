import { defineAlgorithm, type Algorithm, type Behaviour, type Identity } from '../graph/algorithm.js';
import { loadChoice, Offers, shownOffer, storeChoice, type HoldsOffer, type OfferRules } from '../graph/offers.js';
import { checkChoice, checkDefinition } from '../graph/options.js';

export interface BestOfferProgram<Offer, Input = unknown> extends Identity, OfferRules<Offer, Input> {}

/**
 * Gives each vertex the best of its own candidate and what its neighbours offer, or null. The engine repairs the result
 * as edges come and go, so the program holds no code for either.
 */
export function bestOffer<Offer, Input = unknown>(program: BestOfferProgram<Offer, Input>): Algorithm<Offer | null> {
  checkDefinition(program, 'own', 'compare');
  checkChoice('direction', program.direction, ['out', 'both']);
  return presentedOffer(program, { present: (offer) => offer });
}

interface Presentation<Offer, Value> extends Pick<Behaviour<unknown, Value>, 'check'> {
  readonly present: (offer: Offer, id: string) => Value;
}

/** `bestOffer`, for an algorithm that refuses some input, or whose offers are not its values. */
export function presentedOffer<Offer, Value, Input = unknown>(
  program: BestOfferProgram<Offer, Input>,
  { present, check }: Presentation<Offer, Value>,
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
      shown: shownOffer,
    };
  });
}
