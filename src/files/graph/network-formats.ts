// The formats of collections of networks, which say in their first line what they hold.
import { displayName, unsupported } from '../source/bytes.js';
import { OPEN_QUOTE, splitAtSpaces, type Dialect } from '../table/dialect.js';
import type { Fields, Head, Layout } from '../table/schema.js';
import type { RowField } from './columns.js';

const KONECT = /^%\s*(a?sym|bip)\b\s*(\S*)/i;
const MATRIX_MARKET = /^%%?MatrixMarket\s+(\S+)\s+(\S+)\s*(\S*)\s*(\S*)/i;
const UNSUPPORTED: readonly (readonly [start: RegExp, name: string])[] = [
  [/^\*(vertices|network)\b/im, 'Pajek'],
  [/^\s*((strict\s+)?(di)?graph\b[^\n,;]*\{\s*$|graph\s*\[)/im, 'DOT or GML'],
  [/^p (sp|edge|col|max) \d+ \d+\s*$/m, 'DIMACS'],
];
const SPACED: Dialect = { name: 'space-separated', fault: OPEN_QUOTE, split: (text) => splitAtSpaces(text.trim()) };
/** Edges as a program prints its own objects. Each pattern captures both ends, and the weight if there is one. */
const PRINTED_EDGES: readonly (readonly [name: string, edge: RegExp])[] = [
  ['NetworkX', /^(\S+) (\S+) \{(?=.*\}$)(?:(?:'.*, )?'weight': ([^,}]+)(?:, '.*)?|'.*)?\}$/],
  ['tuple', /^(?:Edge)?\('?([^,()']+)'?, ?'?([^,()']+)'?(?:, ?([^,()]+))?\)$/],
];
const COLUMNS = [
  ['from', 0],
  ['to', 1],
  ['weight', 2],
] as const;

/** `%word` is a comment only in a file that starts with one, since elsewhere it may be an id. `#N/A` is an empty cell. */
export function isComment(text: string, banner: string | undefined): boolean {
  if (/^\s*#/.test(text)) return !/^#(N\/A|NULL!|NV)[,;\t]/.test(text);
  return (
    /^\s*%([\s%]|$)/.test(text) ||
    KONECT.test(text) ||
    MATRIX_MARKET.test(text) ||
    (text.startsWith('%') && banner?.startsWith('%') === true)
  );
}

/** The layout of a file from KONECT, NetworkX or Spark, or in the Matrix Market format. Undefined for any other. */
export function networkLayout(head: Head): Layout<RowField> | undefined {
  const start = head.lines.map(({ text }) => text.slice(0, 200)).join('\n');
  const other = UNSUPPORTED.find(([pattern]) => pattern.test(start));
  if (other !== undefined) throw unsupported(head.path, `it is in the ${other[1]} format. Convert it to an edge list.`);
  const konect = KONECT.exec(head.banner?.toLowerCase() ?? '');
  if (konect !== null) return konectLayout(head, konect[1]!, konect[2]!);
  const matrix = MATRIX_MARKET.exec(head.banner?.toLowerCase() ?? '');
  return matrix === null ? printedEdgesLayout(head) : matrixLayout(head, matrix.slice(2));
}

function printedEdgesLayout({ lines, separator, hasHeader }: Head): Layout<RowField> | undefined {
  if (separator !== undefined || hasHeader) return undefined;
  const texts = lines.map(({ text }) => text.trim()).filter((text) => text !== '' && !isComment(text, undefined));
  const [name, edge] = PRINTED_EDGES.find(([, pattern]) => texts.every((text) => pattern.test(text))) ?? [];
  if (name === undefined || edge === undefined) return undefined;
  const split = (text: string): string[] | undefined => edge.exec(text.trim())?.slice(1).filter(Boolean);
  const dialect = { name, fault: 'The row is not written as the first edges of its file are.', split };
  return { dialect, columns: COLUMNS, width: 3, afterLine: lines[0]!.line - 1 };
}

/** A line is `from to [weight [time]]`. */
function konectLayout(head: Head, structure: string, weights: string): Layout<RowField> {
  if (structure === 'bip') {
    head.warn(
      `${displayName(head.path)} is bipartite, and numbers each side from 1. Its vertices are named L1, L2… and R1, R2…`,
    );
  }
  const refine = (fields: Fields<RowField>): void => {
    if (structure === 'sym') fields.mirror = 1;
    if (structure === 'bip' && fields.to !== undefined)
      [fields.from, fields.to] = [`L${fields.from as string}`, `R${fields.to as string}`];
    // In a dynamic network, the third column says whether the edge comes or goes.
    if (weights === 'dynamic' && fields.weight === '-1') [fields.op, fields.weight] = ['retract', undefined];
  };
  return {
    dialect: { ...SPACED, name: 'KONECT' },
    columns: COLUMNS,
    width: 4,
    afterLine: head.lines[0]!.line - 1,
    refine,
  };
}

/** The first line gives the matrix's size. A symmetric matrix lists only half of its entries. */
function matrixLayout(head: Head, [format, field, symmetry]: readonly string[]): Layout<RowField> {
  if (format !== 'coordinate' || field === 'complex') {
    throw unsupported(
      head.path,
      'it is a dense or complex matrix. Only the coordinate format with real entries lists edges.',
    );
  }
  const { line, text } = head.lines[0]!;
  const [, rows, columns, entries] = /^\s*(\d+)\s+(\d+)\s+(\d+)\s*$/.exec(text) ?? [];
  if (rows === undefined) throw unsupported(head.path, `line ${line} does not give the size of its matrix.`);
  if (rows !== columns) {
    head.warn(
      `The matrix in ${displayName(head.path)} is not square, yet a row and a column of one number are read as one vertex.`,
    );
  }
  const mirror =
    symmetry === 'skew-symmetric' ? -1 : symmetry === 'symmetric' || symmetry === 'hermitian' ? 1 : undefined;
  const refine = (fields: Fields<RowField>): void => void (fields.mirror = mirror);
  return {
    dialect: { ...SPACED, name: 'Matrix Market' },
    columns: COLUMNS,
    width: 3,
    afterLine: line,
    declaredRows: Number(entries),
    refine,
  };
}
