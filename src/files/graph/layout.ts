// Finds the table in an edge list or a list of vertices.
import { quoted } from '../../decode/values.js';
import { displayName } from '../source/bytes.js';
import { isTooLarge, type SourceText } from '../source/lines.js';
import { closed, type Dialect } from '../table/dialect.js';
import { frameOf, isRemark } from '../table/frame.js';
import { findHeader, refuseFoldedTable } from '../table/header.js';
import type { Head, Layout } from '../table/schema.js';
import { inferredColumns, type ListColumns, type RowField } from './columns.js';
import { isNumber } from './events.js';
import { judgeFirstLine, type Verdict } from './header.js';
import { LooseDialect, type LooseOptions } from './loose-dialect.js';
import { POSITIONS } from './names.js';
import { isComment, networkLayout } from './network-formats.js';

export interface ListSettings extends ListColumns, Omit<LooseOptions, 'separator'> {}

/** A way to read the list, from one of its lines on. */
interface Start {
  readonly lines: readonly SourceText[];
  readonly dialect: LooseDialect;
  readonly first: readonly string[];
  readonly verdict: Verdict;
}

const MAX_TITLE_LINES = 10;

export function listLayout(head: Head, settings: ListSettings): Layout<RowField> {
  const lines = head.lines.filter(({ text }) => !frameOf(text) && !isComment(text, head.banner) && !isTooLarge(text));
  const layout =
    (settings.names.kind === 'edges' ? networkLayout(head) : undefined) ??
    printedLayout(head, lines, settings) ??
    looseLayout(head, findStart(head, lines, settings), settings);
  return { ...layout, hasShortRows: settings.names.kind === 'vertices' };
}

/** A table as a shell or a data frame prints it. A ruler, an index of rows or Hive's `table.` marks its header. */
function printedLayout(head: Head, lines: readonly SourceText[], settings: ListSettings): Layout<RowField> | undefined {
  if (head.hasHeader === false) return undefined;
  const uncommented = head.lines.filter(({ text }) => !isComment(text, head.banner));
  const header = findHeader(uncommented, { separator: head.separator, fieldNamed: settings.names.fieldNamed });
  if (header === undefined || header.names.some(isNumber)) return undefined;
  const hasIndex =
    header.names[0] === '' &&
    header.names.length > 2 &&
    (header.fieldCount >= 2 || header.dialect.separator === undefined);
  const isAmongRows = lines.some(({ line, text }) => line < header.line && /^\s*\d+\W+\d+\s*$/.test(text));
  const isQualified =
    header.fieldCount >= 2 && lines.some(({ line, text }) => line === header.line && /^\w+\./.test(text));
  if (isAmongRows || !(header.isRuled || hasIndex || isQualified)) return undefined;
  refuseFoldedTable(head.path, head.lines, header);
  return layoutUnder(
    header.names,
    header.dialect,
    lines.filter(({ line }) => line >= header.line),
    head,
    settings,
  );
}

/** Finds where the list starts, which may be below a title. */
function findStart(head: Head, all: readonly SourceText[], settings: ListSettings): Start {
  const lines = all.slice(
    Math.max(
      0,
      all.findIndex(({ text }) => !isRemark(text) || /^\w+ \d+$|^\w+$/.test(text)),
    ),
  );
  const { names } = settings;
  const endsIn = (cells: readonly string[]): number =>
    new Set(cells.map(names.fieldNamed).filter((field) => field === 'from' || field === 'to')).size;
  // A folder such as src=1 gives one end, so the header of its file names only the other.
  const completesFolders = (first: readonly string[]): boolean =>
    endsIn(first) === 1 && endsIn([...first, ...head.folderNames]) === 2;
  const startAt = (at: number): Start => {
    const texts = lines.slice(at).map(({ text }) => text);
    const dialect = new LooseDialect(settings.names.kind, texts, { ...settings, separator: head.separator });
    const sample = texts.filter((text, place) => place === 0 || !isRemark(text)).map((text) => cellsOf(dialect, text));
    const isTold = head.hasHeader ?? (settings.vertexData.length > 0 || completesFolders(sample[0] ?? []) || undefined);
    const verdict = isTold === undefined ? judgeFirstLine(settings.names, sample) : isTold ? 'sure' : 'no';
    return { lines: lines.slice(at), dialect, first: sample[0] ?? [], verdict };
  };
  const isCertain = ({ first, verdict }: Start): boolean =>
    verdict === 'sure' && !first.some(isNumber) && settings.names.placesIn(first).size >= 2;

  const top = startAt(0);
  if (head.hasHeader !== undefined || isCertain(top)) return top;
  for (let at = 1; at <= MAX_TITLE_LINES && at < lines.length; at++) {
    const start = startAt(at);
    if (!isCertain(start) || !start.first.some(settings.names.fieldNamed)) continue;
    if (!lines.slice(0, at).some(({ text }) => couldBeRow(text, start))) return start;
    if (top.verdict === 'likely' || isNumber(top.first[0] ?? '')) break;
    const advice = 'If those are a title, start each with #. If this line is data too, add --no-header.';
    head.warn(
      `Line ${lines[at]!.line} of ${displayName(head.path)} looks like a header, but the lines above it look like data. ${advice}`,
    );
    break;
  }
  return top;
}

function looseLayout(head: Head, { lines, dialect, first, verdict }: Start, settings: ListSettings): Layout<RowField> {
  const [name, { line, text } = head.lines[0]!] = [displayName(head.path), lines[0]];
  if (dialect.doubt !== undefined) head.warn(`${name} ${dialect.doubt}`);
  const start = `${name} starts with ${quoted(text)}, which is taken for`;
  if (verdict === 'likely') head.warn(`${start} a header. If it is data, add --no-header.`);
  if (verdict === 'doubtful' && /[,;|\t]/.test(text)) head.warn(`${start} an edge. If it is a header, add --header.`);

  let layout: Layout<RowField>;
  if (verdict === 'sure' || verdict === 'likely') {
    dialect.separator ??= dialect.separatorOf(text);
    layout = layoutUnder(
      dialect.separator === undefined ? first : cellsOf(dialect, text),
      dialect,
      lines,
      head,
      settings,
    );
  } else {
    const columns = POSITIONS[settings.names.kind].map((field, place) => [field, place] as const);
    layout = { dialect, columns, width: columns.length, afterLine: line - 1 };
  }
  dialect.endsInLabel =
    settings.hasLabels &&
    layout.width === 2 &&
    layout.columns.some(([field, place]) => field === 'value' && place === 1);
  return layout;
}

/** `lines` starts with the header. */
function layoutUnder(
  names: readonly string[],
  dialect: Dialect,
  lines: readonly SourceText[],
  head: Head,
  settings: ListSettings,
): Layout<RowField> {
  const rows = lines.slice(1).map(({ text }) => cellsOf(dialect, text));
  const columns = inferredColumns(settings, names, rows, head);
  const width = Math.max(names.length, ...columns.map(([, place]) => place + 1));
  return { dialect, columns, width, afterLine: lines[0]!.line, names };
}

/** Whether a line could be a row of the list that starts with that header. */
function couldBeRow(text: string, { dialect, first, lines }: Start): boolean {
  const cells = cellsOf(dialect, text).filter((cell) => cell !== '');
  const hasNumber = cells.length > 1 && (isNumber(cells[0]!) || isNumber(cells.at(-1)!));
  const fits = hasNumber || cells.length === first.filter((cell) => cell !== '').length;
  return fits && dialect.separatorOf(text) === dialect.separatorOf(lines[0]!.text);
}

function cellsOf(dialect: Dialect, text: string): string[] {
  return closed(dialect.split(text))?.map((cell) => cell.trim()) ?? [];
}
