// Lines that spreadsheets and database shells put around a table.

const DECORATION = /^([\s,;|"]*|[\s,;|+]*--[-\s,;|+]*|\(\d+ rows?( affected)?\))$/;
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t| ]*$/i;

/** Whether a line only decorates a table: an empty row, a ruler such as `---+---`, or a count such as `(3 rows)`. */
export function isDecoration(line: string): boolean {
  return DECORATION.test(line);
}

/** The separator that Excel's `sep=;` line declares. Undefined for any other line. */
export function declaredSeparator(line = ''): string | undefined {
  return SEPARATOR_LINE.exec(line)?.[1];
}

export function titleWarning(name: string, headerLine: number): string {
  return `The header of ${name} is on line ${headerLine}. The lines above it are skipped.`;
}
