import { Rejection, UsageError } from '../errors.js';
import { quoted } from './values.js';

export const FIELDS = ['card', 'transferredTo', 'balance', 'currency', 'at', 'op'] as const;
export type Field = (typeof FIELDS)[number];

/** An event's fields as they were written. Undefined says that there is no such field or column. */
export type RawEvent = Record<Field, unknown>;

/** The user's own name for a field. */
export type ColumnMapping = readonly [field: Field, name: string];

const USUAL_NAMES: readonly ColumnMapping[] = [
  ...FIELDS.map((field) => [field, field] as const),
  ['card', 'cardNumber'],
  ['at', 'timestamp'],
];
const MAX_REMEMBERED_NAMES = 1000;

/** Tells which field a name stands for, in any letter case and with any spaces, `_` or `-`. */
export class FieldNames {
  private readonly fields: ReadonlyMap<string, Field>;
  private readonly remembered = new Map<string, Field | null>();

  /** `onIgnored` hears once of each name that stands for no field. */
  constructor(
    private readonly mappings: readonly ColumnMapping[] = [],
    private readonly onIgnored?: (name: string) => void,
  ) {
    const usual = USUAL_NAMES.filter(([field]) => !mappings.some(([mapped]) => mapped === field));
    this.fields = new Map([...usual, ...mappings].map(([field, name]) => [simplified(name), field]));
  }

  /** For a name that may prove to be no name, such as a title's words. */
  peek(name: string): Field | null {
    return this.fields.get(simplified(name)) ?? null;
  }

  fieldOf(name: string): Field | null {
    const known = this.remembered.get(name);
    if (known !== undefined) return known;
    const field = this.peek(name);
    if (this.remembered.size >= MAX_REMEMBERED_NAMES) return field;
    this.remembered.set(name, field);
    if (field === null) this.onIgnored?.(name);
    return field;
  }

  /** Those whose name `fieldOf` has never met, which may be mistyped. */
  unusedMappings(): ColumnMapping[] {
    const met = new Set(Array.from(this.remembered.keys(), simplified));
    return this.mappings.filter(([, name]) => !met.has(simplified(name)));
  }

  pick(object: Readonly<Record<string, unknown>>): RawEvent {
    const raw = emptyRawEvent();
    for (const name in object) {
      const field = this.fieldOf(name);
      const value = object[name];
      if (field === null || value === undefined) continue;
      const earlier = raw[field] ?? null;
      if (earlier === null) raw[field] = value;
      else if (value !== null && JSON.stringify(value) !== JSON.stringify(earlier)) {
        const advice = `Choose one with --column ${field}=NAME.`;
        throw new Rejection('ambiguous_field', `${quoted(name)} and another field both give the ${field}. ${advice}`);
      }
    }
    return raw;
  }
}

export function emptyRawEvent(): RawEvent {
  return {
    card: undefined,
    transferredTo: undefined,
    balance: undefined,
    currency: undefined,
    at: undefined,
    op: undefined,
  };
}

/** Reads `card=MY_NAME`. */
export function parseColumnMapping(text: string): ColumnMapping {
  const [, target = '', name = ''] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
  const field = new FieldNames().peek(target);
  if (field !== null) return [field, name];
  throw new UsageError(`--column takes FIELD=NAME, where FIELD is one of ${FIELDS.join(', ')}; not ${quoted(text)}.`);
}

function simplified(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}
