const LONG_NUMBER = /\d(?:[ -]?\d){11,}/g;

/** Shows each number of 12 or more digits, grouped or not, by its last four only. */
export function maskCardNumbers(text: string): string {
  return text.replace(LONG_NUMBER, (number) => `…${number.replace(/\D/g, '').slice(-4)}`);
}
