import { quoted } from '../../decode/values.js';
import { closed, OPEN_QUOTE, splitAtSpaces, splitCells, type Cells, type Dialect } from '../table/dialect.js';
import type { ListKind } from './names.js';

export interface LooseOptions {
  /** The separator that the user gave, or that the file declares. */
  readonly separator: string | undefined;
  readonly hasDecimalCommas: boolean;
  /** Whether the rows are an id and a label, which may hold any separator. */
  readonly hasLabels: boolean;
}

interface Split {
  readonly cells: Cells;
  readonly text: string;
  readonly separator: string | undefined;
}

/** A line such as `7 King, Ada`. It is split at the space, since the comma belongs to the label. */
const NUMBER_THEN_SPACE = /^\d+ +[^ ,;|\t]/;
/** An edge that mixes separators, such as `1,2 0.5`. A split at the comma alone would give an edge to "2 0.5". */
const THREE_NUMBERS = /^(\d+)(?:\s*,\s*|\s+)(\d+)(?:\s*,\s*|\s+)([+-]?[\d.][\d.e+-]*)$/i;
/** A line that ends in a decimal comma, such as `1 2 0,5`. A split at the comma would give an edge from "1 2 0". */
const COMMA_IN_LAST_NUMBER = {
  edges: /^[^\s,;|]+ +[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
  vertices: /^[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
};
/** An edge followed by a `#` comment. `x,Flat #4` does not match, since there the `#` may be part of an id. */
const EDGE_THEN_COMMENT =
  /^\s*(?:[^\s,;|]+[\s,]+[^\s,;|]+[\s,]+[+-]?[\d.][\d.e+-]*|\d+[\s,]+\d+|[^\s,;|]+ +[^\s,;|]+)(?= +#[^\t,;|]*$)/i;

/** Lists that are typed by hand or written by graph tools. They may mix tabs, commas and spaces, and have comments. */
export class LooseDialect implements Dialect {
  readonly name = 'delimited';
  readonly fault = OPEN_QUOTE;
  /** The separator that the user gave or the header uses. It outranks the others, and allows empty cells. */
  separator: string | undefined;
  /** A warning about lines that can be split two ways, as a sentence that lacks its subject, the file's name. */
  readonly doubt: string | undefined;
  /** Whether all that follows the id is one cell. */
  endsInLabel = false;
  /** The separators to try on each line. */
  private readonly separators: readonly string[];
  /** Whether a comma in a last number, after spaces, belongs to that number. */
  private readonly keepsLastComma: boolean;

  /** `sample` is the file's first lines with data. */
  constructor(
    private readonly kind: ListKind,
    sample: readonly string[],
    { separator, hasDecimalCommas, hasLabels }: LooseOptions,
  ) {
    const bare = sample.map((line) => withoutQuoted(this.withoutComment(line)).trim());
    this.separators = separator ? [separator] : separatorsOf(bare);
    const [first = ''] = this.separators;
    if ((separator && separator !== ' ') || first === ';')
      this.separator = sample.some((line) => line.includes(first)) ? first : undefined;
    const hasSpacedLine = bare.some((line) => line.includes(' ') && !/[\t,;|]/.test(line));
    this.keepsLastComma = !hasLabels && (hasSpacedLine || hasDecimalCommas);
    const doubtful = hasLabels ? undefined : bare.find((line) => COMMA_IN_LAST_NUMBER[kind].test(line));
    if (doubtful !== undefined && !this.keepsLastComma && !separator && !/^[^ ,]*,/.test(bare[0]!)) {
      const advice = 'If that comma is a decimal mark, add --decimal comma; if not, --separator ",".';
      this.doubt = `has lines like ${quoted(doubtful)}, which are split at the comma. ${advice}`;
    }
  }

  split(line: string): Cells {
    const { cells, text, separator } = this.analyse(line);
    if (!this.endsInLabel || !Array.isArray(cells) || text.startsWith('"')) return cells;
    if (!cells.slice(2).some((cell) => /\S/.test(cell))) return cells;
    return [cells[0]!, text.trimStart().slice(cells[0]!.trimStart().length + (separator?.length ?? 0))];
  }

  /** The separator at which a line is split. Undefined for spaces. */
  separatorOf(line: string): string | undefined {
    return this.analyse(line).separator;
  }

  private analyse(line: string): Split {
    const text = this.withoutComment(line);
    const bare = withoutQuoted(text);
    // A vertex may be one cell, and an edge never is.
    if (this.separator && (this.kind === 'vertices' || bare.includes(this.separator))) {
      return { cells: splitCells(text, this.separator), text, separator: this.separator };
    }
    const trimmed = bare.trim();
    const numbers = this.kind === 'edges' ? THREE_NUMBERS.exec(trimmed) : null;
    if (numbers !== null) return { cells: numbers.slice(1), text, separator: undefined };
    const isSpaced =
      (this.kind === 'vertices' && NUMBER_THEN_SPACE.test(trimmed)) ||
      (this.keepsLastComma && COMMA_IN_LAST_NUMBER[this.kind].test(trimmed));
    const separator = isSpaced ? undefined : this.separators.find((one) => one !== ' ' && trimmed.includes(one));
    if (separator === undefined) return { cells: splitAtSpaces(text.trim()), text, separator };
    // Tabs are white space too, so a run of them may only be alignment.
    const cellText = separator === '\t' ? text.trim().replace(/\t+/g, separator) : text;
    return { cells: closed(splitCells(cellText, separator)), text, separator };
  }

  /** Strips a trailing comment. A `#` that touches a word, as in `alice #topic`, starts one only after a whole edge. */
  private withoutComment(line: string): string {
    if (!line.includes('#')) return line;
    const bare = withoutQuoted(line);
    const isInLastCell = !this.separator || !bare.includes(this.separator, bare.indexOf('#'));
    const edge = this.kind === 'edges' && isInLastCell ? EDGE_THEN_COMMENT.exec(bare) : null;
    const alone = bare.search(/\s#(\s|$)/);
    const at = Math.min(alone < 0 ? Infinity : alone, edge?.[0].length ?? Infinity);
    return at === Infinity ? line : line.slice(0, at).trimEnd();
  }
}

/** Infers the separators. `;` and `|` may be part of an id, so one counts only in the first line or in all others. */
function separatorsOf(lines: readonly string[]): string[] {
  if (lines[0]?.includes('\x01')) return ['\x01'];
  const [first, second, ...rest] = lines.map((line) => /[\t,;|]/.exec(line)?.[0]);
  if (first === ';' || first === '|') return [first];
  const isUsual = (second === ';' || second === '|') && rest.every((separator) => separator === second);
  return isUsual && (rest.length > 0 || lines[0]!.includes(second)) ? [second] : ['\t', ','];
}

function withoutQuoted(text: string): string {
  return text.includes('"') ? text.replace(/"[^"]*"/g, (cell) => '_'.repeat(cell.length)) : text;
}
