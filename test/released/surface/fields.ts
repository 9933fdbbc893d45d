/** Events whose results fill every field of both records. */
export const SAMPLE_EVENTS = [
  { card: '201', transferredTo: '202', at: '2024-03-01T09:30:00Z' },
  { card: '202', balance: '25.00', currency: 'USD' },
];

/** The path and JSON type of each value in a record, such as `.maxBalances[].amount string`. */
export function fieldsOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (value === null || typeof value !== 'object') return [`${path} ${value === null ? 'null' : typeof value}`];
  return Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`));
}
