import type { CardEvent } from '../../cards/event.js';
import type { FileFormats } from '../../decode/column-format.js';
import { emptyRawEvent, FIELDS, type Field, type FieldNames, type RawEvent } from '../../decode/field-names.js';
import type { FutureCheck } from '../../decode/future.js';
import { fieldsOf, readEvent } from '../../decode/read-event.js';
import { quoted } from '../../decode/values.js';
import { UsageError, type CardgraphError } from '../../errors.js';
import { unsupported } from '../source/bytes.js';
import { hasInvalidUtf8, notUtf8 } from '../source/text.js';
import { findHeader, refuseFoldedTable } from '../table/header.js';
import type { Columns, FileContext, Head, Layout, Schema } from '../table/schema.js';

const MAX_NAMED_COLUMNS = 12;
const BY_PLACES = "give the columns' places, as in --column card=1 --column transferredTo=2.";
/** The no-break space and the symbols of a Windows code page. They are never digits, so the page need not be known. */
const CODE_PAGE_SYMBOLS: Readonly<Record<string, string>> = {
  '\udca0': ' ',
  '\udca3': '£',
  '\udca5': '¥',
  '\udc80': '€',
};

/** Files of transfers and balances. */
export function eventSchema(names: FieldNames, checkFuture: FutureCheck): Schema<Field, CardEvent> {
  const fieldNamed = (name: string): Field | undefined => names.peek(name) ?? undefined;
  const hasEnoughKeys = (keys: readonly string[]): boolean => keys.map(fieldNamed).some(isTransferOrBalance);
  return {
    noun: 'events',
    idFields: ['card', 'transferredTo'],
    requiredFields: ['card'],
    mappings: names.mappings,
    blank: emptyRawEvent,
    missingCell: '',
    fieldNamed,
    layoutOf: (head) => layoutOf(head, names),
    columnsOf: (columns, file) => columnsOf(columns, names, file),
    isHeader: (cells, isNumbered) => cells.map(fieldNamed).includes('card') && (isNumbered || hasEnoughKeys(cells)),
    fieldsOf: (object) => fieldsOf(object, names),
    hasEnoughKeys,
    // An unknown field may be a misspelt transferredTo.
    checkKeys(keysOfObjects, { path }) {
      const keys = [...new Set(keysOfObjects.filter((some) => some.map(fieldNamed).includes('card')).flat())];
      if (keys.map(fieldNamed).includes(undefined)) throw noTransferOrBalance(path, keys);
    },
    decoder: (formats) => (fields) => checkFuture(decode(fields as RawEvent, formats)),
    idOf: ({ card }) => card,
    linkedIdOf: ({ transfer }) => transfer?.to ?? null,
  };
}

function layoutOf(head: Head, names: FieldNames): Layout<Field> {
  if (head.hasHeader === false) throw new UsageError(`With --no-header, ${BY_PLACES}`);
  const header = findHeader(head.lines, {
    separator: head.separator,
    fieldNamed: (name) => names.peek(name) ?? undefined,
  });
  if (header === undefined) throw unsupported(head.path, 'it has a query, but no table.');
  refuseFoldedTable(head.path, head.lines, header);
  const { dialect, line } = header;
  return {
    dialect,
    columns: columnsOf(header.names, names, head),
    width: header.names.length,
    afterLine: line,
    names: header.names,
  };
}

function columnsOf(columns: readonly string[], names: FieldNames, { path, folderNames }: FileContext): Columns<Field> {
  const fields = columns.map((column) => names.peek(column));
  const all = [...fields, ...folderNames.map((name) => names.peek(name))];
  if (!all.includes('card')) throw missingColumn(path, columns, 'no card column', 'card');
  const isKnown = fields.every((field, at) => field !== null || columns[at] === '');
  if (!isKnown && !all.some(isTransferOrBalance)) throw noTransferOrBalance(path, columns);
  const repeated = FIELDS.find((field) => fields.indexOf(field) !== fields.lastIndexOf(field));
  if (repeated !== undefined) {
    const duplicates = columns
      .filter((_, at) => fields[at] === repeated)
      .slice(0, MAX_NAMED_COLUMNS)
      .map(quoted);
    const advice = `Rename one, or choose with --column ${repeated}=NAME.`;
    throw unsupported(path, `the columns ${duplicates.join(' and ')} each stand for the ${repeated}. ${advice}`);
  }
  for (const column of [...columns, ...folderNames]) if (column !== '') names.fieldOf(column);
  return fields.flatMap((field, at) => (field === null ? [] : [[field, at] as const]));
}

function decode(raw: RawEvent, formats: FileFormats): CardEvent {
  try {
    return readEvent(raw, formats);
  } catch (error) {
    if (typeof raw.balance !== 'string' || !hasInvalidUtf8(raw.balance)) throw error;
    const balance = Array.from(raw.balance, (char) => CODE_PAGE_SYMBOLS[char] ?? char).join('');
    if (hasInvalidUtf8(balance)) throw notUtf8('balance');
    return readEvent({ ...raw, balance }, formats);
  }
}

function isTransferOrBalance(field: Field | null | undefined): boolean {
  return field === 'transferredTo' || field === 'balance';
}

function noTransferOrBalance(file: string, columns: readonly string[]): CardgraphError {
  return missingColumn(file, columns, 'neither a transferredTo nor a balance column', 'transferredTo');
}

function missingColumn(file: string, columns: readonly string[], what: string, field: Field): CardgraphError {
  const found = columns.slice(0, MAX_NAMED_COLUMNS).map(quoted).join(', ');
  const advice = [
    `If yours has another name, add --column ${field}=NAME.`,
    ...(field === 'card' ? [`If the file has no header, ${BY_PLACES}`] : []),
    ...(columns.some(hasInvalidUtf8) ? ['The header is not UTF-8, so name its --encoding too.'] : []),
  ];
  return unsupported(file, `it has ${what}, but ${found}. ${advice.join(' ')}`);
}
