// The page runs this module too, so it imports nothing.

/** Other marks than spaces and dashes count only between groups of four or thousands, which spares addresses and dates. */
const LONG_NUMBER =
  /\d(?:[\s\u2010-\u2013-]*\d){11,}|\d{4}(?:[._/,]\d{4}){2,}(?:[._/,]?\d+)?|\d{1,3}(?:[,.'’]\d{3}){4,}|\d{3}(?:[,'’]\d{3}){3}|\d\d?(?:,\d\d){4,8},\d{3}/g;

/** A card's token. 32 decimal digits with no last four are taken for a number, since they could be two cards. */
const TOKEN = /(?<![\da-z])([\da-f]{32}_\d{4}|(?!\d{32})[\da-f]{32})(?![\da-z])/;

export const WITHHELD = '(withheld)';
const QUOTED = /"(?:[^"\\]|\\.)*"/g;
/** What messages quote of their own. */
const OWN_WORDS = /^"(op|retract|replace|erase|restate|[,;|]|\\t)"$/;

/** Shows each number of 12 or more digits, grouped or not, by its last four only. Tokens stay whole. */
export function maskCardNumbers(text: string): string {
  // Splitting at a capturing group leaves the tokens at the odd places.
  return text
    .split(TOKEN)
    .map((part, at) => (at % 2 === 1 ? part : part.replace(LONG_NUMBER, lastFour)))
    .join('');
}

/** Masks what was given as one card, whatever stands between its digits. A token stays whole. */
export function maskAnySpelling(card: string): string {
  const digits = card.match(/\p{Nd}/gu) ?? [];
  return digits.length < 12 || TOKEN.exec(card)?.[0] === card ? card : `…${digits.slice(-4).join('')}`;
}

/**
 * Takes the input out of a message. Messages put input in double quotes and nowhere else, so this also removes what no
 * pattern could find: short cards, odd spellings and security codes.
 */
export function withholdInput(message: string): string {
  return message.replace(QUOTED, (quote) => (OWN_WORDS.test(quote) ? quote : WITHHELD));
}

function lastFour(number: string): string {
  return `…${number.replace(/\D/g, '').slice(-4)}`;
}
