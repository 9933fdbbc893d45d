// The names that the columns of edge lists and lists of vertices go by.
import { simplifiedName } from '../../decode/field-names.js';
import { quoted } from '../../decode/values.js';
import { UsageError } from '../../errors.js';

export type ListKind = 'edges' | 'vertices';
export type GraphField = 'from' | 'to' | 'weight' | 'op' | 'key' | 'data' | 'id' | 'value';

/** One --column option: a field, and the name that it has in the user's data. */
export type GraphColumn = readonly [field: GraphField, name: string];

/** The columns of a file without a header, in order. */
export const POSITIONS = { edges: ['from', 'to', 'weight'], vertices: ['id', 'value'] } as const;
export const ID_FIELDS = { edges: ['from', 'to'], vertices: ['id'] } as const;

const USUAL: Record<ListKind, readonly (readonly [GraphField, RegExp])[]> = {
  edges: [
    ['from', /^(from|source|src|parent|manager|(node|vertex|id)1)(node|vertex)?(id)?$/],
    ['to', /^(to|target|tgt|dst|dest|destination|child|employee|(node|vertex|id)2)(node|vertex)?(id)?$/],
    ['weight', /^(weight|cost|distance|length)$/],
    ['op', /^op$/],
    ['key', /^key$/],
  ],
  vertices: [
    ['id', /^(id|(node|vertex|employee)(id)?|emp(id|no))$/],
    ['value', /^(value|label|name|amount)$/],
  ],
};
/** Names that count only where no usual one gives the field. */
const SUPERIOR = /^(boss|mgr|supervisor|superior|reportsto|linemanager)(id|no|name)?$|^(manager|parent)(no|name)$/;
const SUBORDINATE = [/^(emp|staff|worker|subordinate)(id|no)?$|^(employee|child)(no|name)$/, /^id$/, /^name$/];
/** Names that count only together, and only where no other gives either end. Their words are parted by `_`. */
const PAIRS: readonly (readonly [from: RegExp, to: RegExp])[] = [
  [/(^|_)(from|source|src)(_|$)/, /(^|_)(to|target|dst|dest)(_|$)/],
  [/^(sender|payer)(_|$)/, /^(receiver|recipient|payee)(_|$)/],
  [/^caller(_|$)/, /^callee(_|$)/],
  [/^follower(_|$)/, /^(followee|followed)(_|$)/],
  // Neo4j may add a label, as in :START_ID(Person).
  [/^start(_(id(_.*)?|node|vertex))?$/, /^end(_(id(_.*)?|node|vertex))?$/],
];
const ORIGIN = /^origin(id)?$/;

/** Tells which column holds each field. */
export class GraphNames {
  readonly mappings: readonly GraphColumn[];
  private readonly usual: (typeof USUAL)[ListKind];

  /** Only a graph with parallel edges has keys, so elsewhere a column of that name is like any other. */
  constructor(
    readonly kind: ListKind,
    mappings: readonly GraphColumn[] = [],
    hasKeys = true,
  ) {
    const usual = USUAL[kind].filter(([field]) => hasKeys || field !== 'key');
    this.mappings = mappings.filter(([field]) => usual.some(([known]) => known === field));
    this.usual = usual.filter(([field]) => !this.mappings.some(([mapped]) => mapped === field));
  }

  /** The field that a name stands for by itself, in any letter case and with any spaces, `_` or `-`. */
  readonly fieldNamed = (name: string): GraphField | undefined => {
    const simple = simplifiedName(name);
    return (this.mappings.find(([, own]) => simplifiedName(own) === simple) ??
      this.usual.find(([, pattern]) => pattern.test(simple)))?.[0];
  };

  isMapped(name: string): boolean {
    return this.mappings.some(([, own]) => simplifiedName(own) === simplifiedName(name));
  }

  /** The place of each field that a header names. A field's own name outranks its other names. */
  placesIn(names: readonly string[]): Map<GraphField, number> {
    const places = new Map<GraphField, number>();
    for (const [place, name] of names.entries()) {
      const field = this.fieldNamed(name);
      if (field !== undefined && (name === field || !places.has(field))) places.set(field, place);
    }
    if (this.kind === 'edges') this.addEnds(names, places);
    return places;
  }

  private addEnds(names: readonly string[], places: Map<GraphField, number>): void {
    const find = (texts: readonly string[], pattern: RegExp): number =>
      texts.findIndex((text, place) => pattern.test(text) && ![...places.values()].includes(place));
    const add = (field: GraphField, place: number): void => {
      if (place >= 0 && !places.has(field) && this.usual.some(([known]) => known === field)) places.set(field, place);
    };
    if (places.has('from') && places.has('to')) return;
    const simple = names.map(simplifiedName);
    add('from', find(simple, SUPERIOR));
    if (places.has('to')) add('from', find(simple, ORIGIN));
    // In a table such as `id, name, parent_id` the row itself is the child.
    if (places.has('from')) for (const pattern of SUBORDINATE) add('to', find(simple, pattern));
    const words = names.map(wordsOfName);
    for (const pair of PAIRS) {
      const [from = -1, to = -1] = pair.map((pattern) => find(words, pattern));
      if (from < 0 || to < 0 || from === to || places.has('from') || places.has('to')) continue;
      add('from', from);
      add('to', to);
    }
  }
}

/** A name's words in lower case, parted by `_`: `fromUser` and `From User` are both `from_user`. */
export function wordsOfName(name: string): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1_$2')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean)
    .join('_');
}

/** Parses the value of a --column option, such as `from=BOSS`. */
export function parseGraphColumn(text: string): GraphColumn {
  const [, field, name] = /^(from|to|weight|op|key|id|value)=(.+)$/s.exec(text) ?? [];
  if (name !== undefined) return [field as GraphField, name];
  throw new UsageError(
    `--column takes FIELD=NAME, where FIELD is from, to, weight, op, key, id or value; not ${quoted(text)}.`,
  );
}
