import type { FileFormats } from '../../decode/column-format.js';
import { readFormatted } from '../../decode/formatted-number.js';
import { textOf } from '../../decode/values.js';
import { Rejection } from '../../errors.js';
import type { EdgeEvent, GraphEvent } from '../../graph/events.js';
import { hasInvalidUtf8, notUtf8 } from '../source/text.js';
import type { Fields } from '../table/schema.js';
import type { RowField } from './columns.js';
import { isVertex, readGraphEvent } from './events.js';
import { ListIds, type IdOptions } from './ids.js';

export interface RowOptions extends IdOptions {
  /** Whether a row without a parent is a root, also where a word such as `none` says so. */
  readonly hasRoots?: boolean | undefined;
  /** Whether the values of vertices are numbers rather than labels. */
  readonly hasNumbers?: boolean | undefined;
  readonly undirected?: boolean | undefined;
  /** The columns that make up a vertex's record. */
  readonly vertexData?: readonly string[] | undefined;
}

const WHOLE_NUMBER = /^\d*$/;
const NO_PARENT = /^\s*(null|none|n\/a|\\n)\s*$/i;

/** Turns the rows of one file into events. A row gives its edge or vertex, and may give the way back or a record too. */
export class RowDecoder {
  private readonly ids: ListIds;
  /** The currency symbol of the weights. A graph has no currencies, so there may be only one. */
  private symbol: string | undefined;
  private readonly warned = new Set<string>();

  constructor(
    private readonly formats: FileFormats,
    sample: readonly Fields<RowField>[],
    private readonly options: RowOptions,
  ) {
    this.ids = new ListIds(sample, formats.nulls, options);
  }

  decode(fields: Fields<RowField>): GraphEvent[] {
    const record = this.recordOf(fields);
    if (isVertex(fields)) {
      const value = record ?? (this.options.hasNumbers ? this.number(fields.value, 'value') : this.label(fields.value));
      return [readGraphEvent({ id: this.ids.read(fields.id, 'id'), value, op: fields.op })];
    }
    const isRoot = this.options.hasRoots && typeof fields.from === 'string' && NO_PARENT.test(fields.from);
    const [from, to] = [isRoot ? null : this.ids.read(fields.from, 'from'), this.ids.read(fields.to, 'to')];
    const edge = readGraphEvent({
      ...fields,
      from,
      to,
      weight: this.number(fields.weight, 'weight'),
      op: this.label(fields.op),
    }) as EdgeEvent;
    const described = record === undefined || to === null || edge.op ? [] : [{ id: to, value: record }];
    // A row with one end empty names only the other, as an outer join does. A row that lacks the cell is no edge at all.
    if ((from === null) !== (to === null) && fields.from !== undefined && fields.to !== undefined) {
      if (!this.options.hasRoots) this.warnOnce('Rows that have one end empty give a vertex, and no edge.');
      return described.length > 0 ? described : [{ id: (from ?? to)! }];
    }
    if (fields.mirror === undefined || from === to || this.options.undirected) return [edge, ...described];
    return [
      edge,
      { ...edge, from: edge.to, to: edge.from, weight: edge.weight && edge.weight * (fields.mirror as number) },
    ];
  }

  private warnOnce(message: string): void {
    if (!this.warned.has(message)) this.options.warn(message);
    this.warned.add(message);
  }

  private recordOf(fields: Fields<RowField>): Record<string, string | null> | undefined {
    const { vertexData = [] } = this.options;
    if (vertexData.length === 0) return undefined;
    const cellOf = (name: string): string | null =>
      textOf(this.label(fields[`data.${name}`]), name, 'bad_value') || null;
    return Object.fromEntries(vertexData.map((name) => [name, cellOf(name)]));
  }

  /** Any word may be a label, so only the markers of databases are taken for none. */
  private label(value: unknown): unknown {
    if (typeof value !== 'string') return value;
    if (hasInvalidUtf8(value)) throw notUtf8('line');
    return (/^\s*(NULL|\\N)\s*$/.test(value) && !this.options.keepMarkers) || this.formats.nulls.isOwn(value.trim())
      ? ''
      : value;
  }

  /** Rewrites a formatted number as a plain decimal. Text that is no number is left as it is, to be rejected later. */
  private number(value: unknown, field: 'weight' | 'value'): unknown {
    if (typeof value !== 'string' || WHOLE_NUMBER.test(value)) return value;
    const text = value.trim();
    // NaN may be a failed computation, and a weight of 1 in its place would mislead.
    if (this.formats.nulls.has(text) && !/nan/i.test(text)) {
      if (field === 'weight') this.warnOnce('Some weights are null markers. Like empty ones, they count as 1.');
      return '';
    }
    if (hasInvalidUtf8(text)) throw notUtf8('line');
    const { decimal } = this.formats;
    const formatted = readFormatted(text, decimal, field);
    if (formatted?.currency !== null) return value;
    // Once 1.250 has been read with a decimal point, no later row may switch the column to reading it as 1250.
    if (text.includes('.') && formatted.number === text) decimal.observe('point');
    const { symbol } = formatted;
    if (symbol !== undefined && symbol !== (this.symbol ??= symbol)) {
      throw new Rejection(`bad_${field}`, `The ${field} is in ${symbol}, and an earlier one in ${this.symbol}.`);
    }
    return formatted.number;
  }
}
