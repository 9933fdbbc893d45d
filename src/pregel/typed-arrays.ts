/** The array itself if it has this length, and else a copy of twice that, so that it seldom has to grow again. */
export function withRoom<Items extends Int32Array | Float64Array | Uint8Array>(array: Items, length: number): Items {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => Items)(2 * length);
  larger.set(array);
  return larger;
}
