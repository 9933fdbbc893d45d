import { seededRandom } from './random.js';

// Id order differs here from both alphabetical and UTF-16 order.
const ODD_IDS = ['9', '10', '007', 'é', 'zz', 'a😀', 'a\uffffb', 'A'];
const AMOUNTS = ['-20.00', '-3.50', '0.00', '0.125', '0.12', '9.00', '10.00', '10.001', '99999999999999999999.01'];

/** Random events of every kind, as they are on the topics: forks, merges, loops, late events and corrections. */
export function tangle(seed, { cards = 12, events = 60, retractions = 0.3, replacements = 0, erasures = 0 } = {}) {
  const random = seededRandom(seed);
  const ids = [...ODD_IDS, ...Array.from({ length: cards }, (_, at) => String(100 + at))].slice(0, cards);
  const datedShare = random.pick([0, 0.3, 0.9]);
  const transfers = [];
  return Array.from({ length: events }, () => {
    const card = random.pick(ids);
    const dated = random.chance(datedShare) ? { at: 1_700_000_000_000 + random.below(8) * 1000 } : {};
    if (random.chance(0.25)) {
      const currency = random.pick([{}, {}, { currency: 'USD' }, { currency: 'EUR' }]);
      return {
        card,
        balance: random.pick(AMOUNTS),
        ...currency,
        ...dated,
        ...(random.chance(0.3) && { op: 'restate' }),
      };
    }
    if (random.chance(0.08)) return { card, ...dated };
    if (erasures > 0 && random.chance(erasures)) return { card, ...dated, op: 'erase' };
    if (replacements > 0 && random.chance(replacements)) {
      return { card, ...(random.chance(0.8) && { transferredTo: random.pick(ids) }), ...dated, op: 'replace' };
    }
    const transfer = { card, transferredTo: random.pick(ids) };
    if (!random.chance(retractions)) {
      transfers.push(transfer);
      return { ...transfer, ...dated };
    }
    const [sent = transfer] = random.chance(0.9) ? transfers.splice(random.below(transfers.length), 1) : [];
    return { ...sent, ...dated, op: 'retract' };
  });
}

export const transfer = (card, transferredTo, more = {}) => ({
  card: `${card}`,
  transferredTo: `${transferredTo}`,
  ...more,
});
export const retraction = (card, transferredTo, more = {}) => transfer(card, transferredTo, { op: 'retract', ...more });

/**
 * Epochs in which many origins lead into a few shared cards, and their ranks keep changing: a `since` gets earlier, or
 * gets later by an erasure whose transfers are sent again. Where the origins are led back to, accounts have none.
 */
export function contests(seed, { origins = 6, shared = 6, epochs = 40, backShare = 0.05 } = {}) {
  const random = seededRandom(seed);
  const [sources, targets] = [upTo(origins, (n) => `o${n}`), upTo(shared, String)];
  const all = [...sources, ...targets];
  const dated = () => (random.chance(0.8) ? { at: 1_700_000_000_000 + random.below(40) * 1000 } : {});
  const sent = new Map(all.map((card) => [card, new Set()]));
  const change = () => {
    const card = random.pick(random.chance(0.65) ? sources : targets);
    const successors = sent.get(card);
    if (random.chance(0.3)) return [{ card, ...dated() }];
    if (random.chance(0.3)) {
      if (random.chance(0.2)) successors.clear();
      const again = dated();
      return [{ card, op: 'erase' }, ...Array.from(successors, (to) => transfer(card, to, again))];
    }
    if (successors.size > 0 && random.chance(0.25 * successors.size)) {
      const to = random.pick([...successors]);
      successors.delete(to);
      return [retraction(card, to)];
    }
    const to = random.pick(random.chance(backShare) ? sources : targets);
    successors.add(to);
    return [transfer(card, to)];
  };
  return upTo(epochs, (n) => upTo(n === 1 ? all.length : random.pick([1, 1, 2, 5]), change).flat());
}

const upTo = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));

/** Named shapes over the cards 1 to `size`. */
export const shapes = {
  chain: (size) => upTo(size - 1, (card) => transfer(card, card + 1)),
  reversedChain: (size) => shapes.chain(size).reverse(),
  shuffledChain: (size) => seededRandom(1).shuffle(shapes.chain(size)),
  loop: (size) => [...shapes.chain(size), transfer(size, 1)],
  /** All into the card `hub`. */
  merge: (size) => upTo(size, (card) => transfer(card, 'hub')),
  /** A chain with an origin at each link, the best at its start. */
  comb: (size) => [...shapes.chain(size / 2), ...upTo(size / 2, (card) => transfer(size / 2 + card, card))],
  /** A chain of two-card loops. */
  necklace: (size) => [...shapes.chain(size), ...upTo(size / 2, (pair) => transfer(2 * pair, 2 * pair - 1))],
};
