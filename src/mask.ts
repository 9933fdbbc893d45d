/** Other marks than spaces and dashes count only between groups of four, which spares addresses and dates. */
const LONG_NUMBER = /\d(?:[\s\u2010-\u2013-]*\d){11,}|\d{4}(?:[._/]\d{4}){2,}(?:[._/]?\d+)?/g;

/** Shows each number of 12 or more digits, grouped or not, by its last four only. */
export function maskCardNumbers(text: string): string {
  return text.replace(LONG_NUMBER, (number) => `…${number.replace(/\D/g, '').slice(-4)}`);
}
