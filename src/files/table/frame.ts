// The lines that SQL shells, statistics packages and spreadsheets print around a table.

/**
 * - `blank` and `ruler` only decorate.
 * - `end` is a prompt, a count of rows or a timing, which stands between one result and the next.
 * - `cut` says that only some of the rows were printed.
 */
export type FrameLine = 'blank' | 'ruler' | 'end' | 'cut';

const MAX_MESSAGE_CHARS = 300;
/** An empty row, or the fence of a Markdown block. */
const BLANK = /^(?:[\s,;|"│║]*|```\w*\s*)$/;
const RULER = /^[-=+:\s,;|\u2500-\u257f]*$/;
const RULE = /--|==|[─━═]{2}/;
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t| ]*$/i;

const anyOf = (flags: string, ...patterns: RegExp[]): RegExp =>
  new RegExp(`^\\s*(?:${patterns.map(({ source }) => source).join('|')})`, flags);

const END = anyOf(
  'iu',
  // Prompts
  /(?:SQL|mysql|sqlite|hive|spark-sql|scala|beeline|trino|presto|MariaDB)(?: ?[[(:][^>]*)?>(?:\s|$)/,
  /db2 =>|\w+=[*!]?[#>](?: |$)|\d+> (?:\d+> )*(?:[a-z]|$)|\d+: jdbc:|[\w.]+#[^@]+@[^>]+>|>>>(?: |$)/,
  // Counts
  /\(\d[\d,]* (?:rows?|row\(s\))(?: affected)?\)[\s,;]*$|\(\d+ (?:Zeilen?|lignes?|filas?|righe|riga|linhas?|строк.?|行)[^)]{0,14}\)$/,
  /(?:[\d,]+|no) (?:rows?|records?|row\(s\)|record\(s\)) (?:selected|in set|produced|returned|fetched|retrieved|affected|exported)\b/,
  /Empty set \(|\[\d+ rows x \d+ columns\]$/,
  /│ +(?:\d+ rows? *|\(\d+ shown\) *|\d+ columns? *)+│$|\d+ rows +(?:\(\d+ shown\) +)?\d+ columns?$/,
  // Timings
  /Time: [\d.,]+ ?m?s\b|Time taken: \d|Elapsed: \d|Completion time: \d|Run Time(?: \(s\))?: real|Total execution time: \d/,
);
const CUT = anyOf(
  'i',
  /only showing top \d+ rows?$/,
  /# (?:\.\.\.|…|ℹ) (?:with )?[\d,]+ more rows?/,
  /\[ reached .*max.print/,
  // The dots that pandas, Polars and DuckDB print in place of the middle rows
  /(?=.*(?:[·…⋮]|\.\.))[│┆|.·…⋮][\s│┆|.·…⋮]*$/,
);
const REMARK = anyOf(
  'u',
  // PostgreSQL
  /(?:SET|BEGIN|COMMIT|ROLLBACK|(?:COPY|SELECT) \d+|\\\.|Timing is o\w+\.|Pager usage is .*|(?:Output format|Null display|Field separator) is .*)$/,
  // MySQL and Hive
  /(?:Bye|OK|Database changed)$|Query OK, |mysql: \[Warning\]|(?:INFO|WARN|WARNING|NOTICE|NOTE|SLF4J|Warning) ?:/,
  /Closing: \d|Beeline version |Connect(?:ing|ed) to[ :]|Driver: |Transaction isolation: |\d\d\/\d\d\/\d\d [\d:]+ (?:INFO|WARN) /,
  // SQL Server, Oracle, Db2, Snowflake and SAS
  /Changed database context to |Commands? (?:completed|\(s\) completed) successfully/,
  /Disconnected from |Version \d+\.\d+\.|SQL\*Plus: |Session altered\.|Commit complete\.|PL\/SQL procedure successfully/,
  /DB2\d{4}I |SQL\d{4,5}[IW] |Goodbye!|\* SnowSQL \*|Type SQL statements|The SAS System/,
  // Teradata and Trino
  /\*\*\* (?:Query completed|Total elapsed time|Logon success|You are now logged off|Exiting BTEQ|RC \(return code\) = 0)/,
  /Query \d{8}_\d{6}_\w+, FINISHED|Splits: [\d,]+ total|[\d.:]+ \[[\d.]+[KMB]? rows, /,
  // Polars
  /shape: \([\d_]+, \d+\)$/,
  // Comments
  /(?:#|--|\/\/) /,
);
const FAILURE = anyOf(
  '',
  /(?:ORA|SP2)-\d{4}|ERROR(?::| at line| \d+ \()|FATAL:|FAILED:|Error: |Msg \d+, Level|SQL\d{4,5}N |\*\*\* Failure \d/,
);
/** The types that are printed below the names. */
const TYPE = anyOf(
  '',
  // DuckDB and Polars
  /(?:varchar|u?int\d+|double|float|boolean|date|timestamp.*|decimal[([].*|[iuf](?:32|64)|str|datetime\[.*)\s*$/,
  // R's tibble and data.table
  /<(?:chr|dbl|int|lgl|fct|dttm|date|num|char|i64|lgcl|fctr|POSc|Date|IDat)>\s*$/,
  // ClickHouse
  /(?:(?:U?Int|Float)\d+|(?:Nullable|LowCardinality|FixedString|Decimal|DateTime(?:64)?)\(.*)\s*$/,
);
/** Types that could as well be the ids of classes, so they count only beside one of the above. */
const PLAIN_TYPE = /^\s*(?:String|Date|DateTime|Bool|bool)?\s*$/;
/** How psql, mysql and sqlite3 start a row when they print each of its cells on a line. */
const VERTICAL = /^-\[ RECORD 1 \]|^\*{9,} 1\. row \*{9}|^ *(\w+) = .*\n(?: *\w+ = .*\n)+\n *\1 = /m;

/** What kind of frame a line is. Undefined for any line that could be a row. */
export function frameOf(line: string): FrameLine | undefined {
  if (BLANK.test(line)) return 'blank';
  if (RULER.test(line) && RULE.test(line)) return 'ruler';
  const start = line.slice(0, MAX_MESSAGE_CHARS).trimEnd();
  return END.test(start) ? 'end' : CUT.test(start) ? 'cut' : undefined;
}

/** Whether a line is a shell's remark, such as `OK`. A row may look the same, so ask only about what fits no row. */
export function isRemark(line: string): boolean {
  return REMARK.test(line.slice(0, MAX_MESSAGE_CHARS).trimEnd());
}

/** Whether a line is a database's error message, after which rows may be missing. */
export function isFailure(line: string): boolean {
  return FAILURE.test(line.slice(0, MAX_MESSAGE_CHARS));
}

export function isRowOfTypes(cells: readonly string[]): boolean {
  return cells.some((cell) => TYPE.test(cell)) && cells.every((cell) => TYPE.test(cell) || PLAIN_TYPE.test(cell));
}

/** Whether these first lines of a file have a line for each cell, rather than for each row. */
export function isVertical(lines: readonly string[]): boolean {
  return VERTICAL.test(lines.map((line) => line.slice(0, MAX_MESSAGE_CHARS)).join('\n'));
}

/** The separator that Excel's `sep=;` line declares. Undefined for any other line. */
export function declaredSeparator(line = ''): string | undefined {
  return SEPARATOR_LINE.exec(line)?.[1];
}
