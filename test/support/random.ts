/** A seeded generator (mulberry32), with the draws that tests and benchmarks need. */
export function seededRandom(seed) {
  let state = seed | 0;
  const fraction = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (bound) => Math.floor(fraction() * bound);
  const shuffle = (items) => {
    for (let at = items.length - 1; at > 0; at--) {
      const other = below(at + 1);
      [items[at], items[other]] = [items[other], items[at]];
    }
    return items;
  };
  return { fraction, below, shuffle, chance: (odds) => fraction() < odds, pick: (items) => items[below(items.length)] };
}
