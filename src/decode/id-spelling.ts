// How exports spell an id that they took for a number.

/** Digits in the quotes of SQL or Python: '201', "201", b'201'. */
const QUOTED = /^b?(['"])(\d[\d -]*)\1$/;
const FULL_WIDTH = /^[０-９]+$/;
/** A DECIMAL as Db2 exports it, padded with zeros: +000201. */
const PADDED_DECIMAL = /^\+?0*([1-9]\d*|0)\.$/;
/** Thousands in groups. Points and spaces need five groups, since four could be an IP address. */
const THOUSANDS = /^\+?([1-9]\d{0,2}(?:(?:,\d{3})+|(?:['’]\d{3})+|(?:[.\s_]\d{3}){4,}))(?:[.,]0{1,2})?$/;
/** Thousands as India groups them, and the groups of four that are printed on a card. */
const OTHER_GROUPS = /^(?:[1-9]\d?(?:,\d\d)+,\d{3}|\d{4}([./_,])\d{4}\1\d{4}\1\d{4}(?:\1\d{1,3})?)$/;
const DECIMAL_COMMA = /^(\d+),(0{1,2})$/;
const MAX_CHARS = 64;

/** Undoes a number format. Any other text is returned as it is, and so is `202.0`, which may have lost digits. */
export function withoutNumberFormat(text: string): string {
  if (text.length > MAX_CHARS) return text;
  if (FULL_WIDTH.test(text)) return text.normalize('NFKC');
  const grouped = THOUSANDS.exec(text)?.[1] ?? OTHER_GROUPS.exec(text)?.[0];
  if (grouped !== undefined) return grouped.replace(/\D/g, '');
  return QUOTED.exec(text)?.[2] ?? PADDED_DECIMAL.exec(text)?.[1] ?? text.replace(DECIMAL_COMMA, '$1.$2');
}
