/** The array itself if it has this length, and else a copy of twice that, so that it seldom has to grow again. */
export function withRoom<Items extends Int32Array | Float64Array | Uint8Array>(array: Items, length: number): Items {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => Items)(2 * length);
  larger.set(array);
  return larger;
}

/** Rehashes an open-addressed table into twice as many slots. A slot is a hash and a value, which is 0 if it is free. */
export function doubled<Slots extends Int32Array | Uint32Array>(old: Slots): Slots {
  const slots = new (old.constructor as new (length: number) => Slots)(2 * old.length);
  const mask = slots.length - 1;
  for (let from = 0; from < old.length; from += 2) {
    if (old[from + 1] === 0) continue;
    let slot = (old[from]! << 1) & mask;
    while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    slots[slot] = old[from]!;
    slots[slot + 1] = old[from + 1]!;
  }
  return slots;
}
