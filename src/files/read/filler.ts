// Lines that spreadsheets and database shells put around a table.

const FILLER = /^([\s,;|"]*|[\s,;|+]*--[-\s,;|+]*|\(\d+ rows?( affected)?\))$/;
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t| ]*$/i;

/** An empty row, a ruler or a row count. */
export function isFiller(line: string): boolean {
  return FILLER.test(line);
}

/** What a `sep=` line names. */
export function declaredSeparator(line = ''): string | undefined {
  return SEPARATOR_LINE.exec(line)?.[1];
}

export function titleWarning(name: string, headerLine: number): string {
  return `The header of ${name} is on line ${headerLine}. The lines above it are skipped.`;
}
