/** To three significant digits, or to a whole number if that has more. */
export const round = (number: number) => (number >= 1000 ? Math.round(number) : Number(number.toPrecision(3)));

export function quantile(samples: number[], share: number) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = share * (sorted.length - 1);
  return (sorted[Math.floor(at)] + sorted[Math.ceil(at)]) / 2;
}

export function spread(samples: number[]) {
  const [min, median, max] = [0, 0.5, 1].map((share) => round(quantile(samples, share)));
  return { median, min, max };
}

export const median = (samples: number[]) => quantile(samples, 0.5);

/** "12 (11–15)": the median, and the range if there is one. */
export function withSpread(samples: number[]) {
  const [median, min, max] = Object.values(spread(samples)).map((number) => number.toLocaleString('en'));
  return samples.length === 1 ? median : `${median} (${min}–${max})`;
}

export const eventsPerSecond = ({ events, processMs }) => (1000 * events) / processMs;
