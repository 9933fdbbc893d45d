/**
 * Orders exact decimals in their canonical form: an optional minus (never on zero), no leading zeros but that of
 * "0.50", and two decimals, or more where the last is not zero. In that form, text of equal magnitude sorts by value.
 */
export function compareAmounts(a: string, b: string): number {
  if (a === b) return 0;
  const sign = a.startsWith('-') ? -1 : 1;
  if (b.startsWith('-') !== sign < 0) return sign;
  return sign * (a.indexOf('.') - b.indexOf('.') || (a < b ? -1 : 1));
}
