import { unsupported, type Chunks } from './bytes.js';
import { appendUpToLimit, lineTooLong, MAX_LINE_CHARS, type SourceText } from './lines.js';

/** The deepest nesting that is scanned. A file of nothing but brackets would take long, and hold no event. */
const MAX_DEPTH = 1_000_000;
const STRUCTURAL_IN_STRING = /["\\\n]/g;
const STRUCTURAL = /["\n,[\]{}]/g;

/** Splits a JSON array, or concatenated JSON values, into the text of each value, without loading the whole file. */
export async function* splitJsonValues(file: string, chunks: Chunks<string>): Chunks<SourceText[]> {
  const scanner = new Scanner();
  let unendedChars = 0;
  for await (const chunk of chunks) {
    const values = scanner.scan(chunk);
    yield values;
    unendedChars = values.length > 0 ? 0 : unendedChars + chunk.length;
    if (unendedChars > MAX_LINE_CHARS) throw lineTooLong(file, scanner.unfinishedLine ?? 1);
    if (scanner.depth > MAX_DEPTH) {
      throw unsupported(file, `the JSON that starts on line ${scanner.unfinishedLine} is nested too deeply.`);
    }
  }
  yield scanner.scan('\n');
  const { unfinishedLine } = scanner;
  if (unfinishedLine === undefined) return;
  throw unsupported(
    file,
    `the JSON that starts on line ${unfinishedLine} never ends. The file is cut short, or a bracket is missing.`,
  );
}

class Scanner {
  depth = 0;
  private line = 1;
  private arrayLine: number | undefined;
  private value: { line: number; text: string } | undefined;
  private isInString = false;
  private isEscaped = false;

  get unfinishedLine(): number | undefined {
    return this.value?.line ?? this.arrayLine;
  }

  scan(chunk: string): SourceText[] {
    const values: SourceText[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at = this.next(chunk, at + 1)) {
      const char = chunk[at]!;
      if (this.value !== undefined && this.endsBefore(char)) values.push(this.take(chunk.slice(start, at)));
      if (this.value === undefined && this.starts(char)) start = at;
      if (this.value !== undefined && this.endsWith(char)) values.push(this.take(chunk.slice(start, at + 1)));
      if (char === '\n') this.line++;
    }
    if (this.value !== undefined) this.value.text = appendUpToLimit(this.value.text, chunk.slice(start));
    return values;
  }

  /** The index of the next character to examine. Within a value, it skips those that cannot end it. */
  private next(chunk: string, from: number): number {
    if (this.value === undefined || this.isEscaped) return from;
    const structural = this.isInString ? STRUCTURAL_IN_STRING : STRUCTURAL;
    structural.lastIndex = from;
    return structural.test(chunk) ? structural.lastIndex - 1 : chunk.length;
  }

  private starts(char: string): boolean {
    if (char === '[' && this.arrayLine === undefined) this.arrayLine = this.line;
    else if (char === ']' && this.arrayLine !== undefined) this.arrayLine = undefined;
    else if (!/[\s,]/.test(char) && char !== '\x1a') this.value = { line: this.line, text: '' };
    return this.value !== undefined;
  }

  /** Whether the character follows the end of a value without brackets, such as a number. */
  private endsBefore(char: string): boolean {
    return this.depth === 0 && (char === '\n' || (!this.isInString && (char === ',' || char === ']')));
  }

  private endsWith(char: string): boolean {
    if (this.isInString) {
      // No string holds a line end, so one that lacks its quote does no harm beyond its line.
      if (char === '\n' || (char === '"' && !this.isEscaped)) this.isInString = false;
      this.isEscaped = char === '\\' && !this.isEscaped;
    } else if (char === '"') this.isInString = true;
    else if (char === '{' || char === '[') this.depth++;
    else if (char === '}' || char === ']') return --this.depth <= 0;
    return false;
  }

  private take(end: string): SourceText {
    const { line, text } = this.value!;
    [this.value, this.depth, this.isInString, this.isEscaped] = [undefined, 0, false, false];
    return { line, text: appendUpToLimit(text, end) };
  }
}
