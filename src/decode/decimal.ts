const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i;

/** The digits on each side of a decimal point, without leading or trailing zeros. */
export interface Digits {
  readonly isNegative: boolean;
  readonly whole: string;
  readonly fraction: string;
}

/** The exact digits of a number with a decimal point and perhaps an exponent; undefined for any other text. */
export function digitsOf(text: string): Digits | undefined {
  const match = DECIMAL.exec(text);
  if (match === null) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const point = whole.length + Number(exponent);
  const digits = point < 0 ? '0'.repeat(-point) + whole + fraction : (whole + fraction).padEnd(point, '0');
  const start = Math.max(point, 0);
  let end = digits.length;
  while (end > start && digits[end - 1] === '0') end--;
  return {
    isNegative: sign === '-',
    whole: digits.slice(0, start).replace(/^0+/, ''),
    fraction: digits.slice(start, end),
  };
}

/** Rounds to so many decimals, a half away from zero. */
export function rounded({ isNegative, whole, fraction }: Digits, decimals: number): Digits {
  const kept = BigInt(whole + fraction.slice(0, decimals).padEnd(decimals, '0'));
  const carry = (fraction[decimals] ?? '0') >= '5' ? 1n : 0n;
  return digitsOf(`${isNegative ? '-' : ''}${kept + carry}e-${decimals}`)!;
}
