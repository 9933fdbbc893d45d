import { Rejection, UsageError } from '../errors.js';
import { quoted } from './values.js';

export const FIELDS = ['card', 'transferredTo', 'balance', 'currency', 'at', 'op'] as const;
export type Field = (typeof FIELDS)[number];

/** An event's fields as they were written. Undefined says that there is no such field or column. */
export type RawEvent = Record<Field, unknown>;

/** One --column option: a field, and the name that it has in the user's data. */
export type ColumnMapping = readonly [field: Field, name: string];

const USUAL_NAMES: readonly ColumnMapping[] = [
  ...FIELDS.map((field) => [field, field] as const),
  ['card', 'cardNumber'],
  ['at', 'timestamp'],
];
const MAX_SEEN_NAMES = 1000;

/** Tells which field a name stands for, in any letter case and with any spaces, `_` or `-`. */
export class FieldNames {
  private readonly fields: ReadonlyMap<string, Field>;
  private readonly peeked = new Map<string, Field | null>();
  private readonly seen = new Map<string, Field | null>();

  /** `onIgnored` is called once for each name that stands for no field. */
  constructor(
    readonly mappings: readonly ColumnMapping[] = [],
    private readonly onIgnored?: (name: string) => void,
  ) {
    const usual = USUAL_NAMES.filter(([field]) => !mappings.some(([mapped]) => mapped === field));
    this.fields = new Map([...usual, ...mappings].map(([field, name]) => [simplifiedName(name), field]));
  }

  /** Looks a name up without recording it or warning of it, for text that may turn out to be a title and no header. */
  peek(name: string): Field | null {
    let field = this.peeked.get(name);
    if (field === undefined) {
      field = this.fields.get(simplifiedName(name)) ?? null;
      if (this.peeked.size < MAX_SEEN_NAMES) this.peeked.set(name, field);
    }
    return field;
  }

  fieldOf(name: string): Field | null {
    const known = this.seen.get(name);
    if (known !== undefined) return known;
    const field = this.peek(name);
    if (this.seen.size >= MAX_SEEN_NAMES) return field;
    this.seen.set(name, field);
    if (field === null) this.onIgnored?.(name);
    return field;
  }

  /** The --column options whose name `fieldOf` has never been given. They may be mistyped. */
  unusedMappings(): ColumnMapping[] {
    const seenNames = new Set(Array.from(this.seen.keys(), simplifiedName));
    return this.mappings.filter(([, name]) => !seenNames.has(simplifiedName(name)));
  }

  /** `valueOf` converts the values that are picked. It leaves one out by giving undefined. */
  pick(object: Readonly<Record<string, unknown>>, valueOf?: (name: string, field: Field) => unknown): RawEvent {
    const raw = emptyRawEvent();
    for (const name in object) {
      const field = this.fieldOf(name);
      if (field === null) continue;
      const value = valueOf === undefined ? object[name] : valueOf(name, field);
      if (value === undefined) continue;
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

/** Parses the value of a --column option, such as `card=MY_NAME`. */
export function parseColumnMapping(text: string): ColumnMapping {
  const [, target = '', name = ''] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
  const field = new FieldNames().peek(target);
  if (field !== null) return [field, name];
  throw new UsageError(`--column takes FIELD=NAME, where FIELD is one of ${FIELDS.join(', ')}; not ${quoted(text)}.`);
}

/** A name without what does not count in it: letter case, spaces, `_` and `-`. */
export function simplifiedName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}
