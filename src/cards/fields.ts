import { NONE } from './card.js';

/** Text as a row of fields, each a letter, a value with no tab in it, and a tab. */
export function field(tag: string, value: string | number = ''): string {
  return `${tag}${value}\t`;
}

export function fields(tag: string, values: readonly string[], count = values.length): string {
  let text = '';
  for (let at = 0; at < count; at++) text += field(tag, values[at]);
  return text;
}

/** Takes fields in the order in which they were written. Asking for one that was left out takes nothing. */
export class FieldReader {
  private at = 0;

  constructor(private readonly row: string) {}

  text(tag: string): string | null {
    const { row, at } = this;
    if (at === row.length || row.charCodeAt(at) !== tag.charCodeAt(0)) return null;
    const end = row.indexOf('\t', at);
    this.at = end + 1;
    return row.slice(at + 1, end);
  }

  number(tag: string): number | null {
    const text = this.text(tag);
    return text === null ? null : Number(text);
  }

  json<Value>(tag: string): Value | undefined {
    const text = this.text(tag);
    return text === null ? undefined : (JSON.parse(text) as Value);
  }

  all(tag: string): readonly string[] {
    const first = this.text(tag);
    if (first === null) return NONE;
    const values = [first];
    for (let next = this.text(tag); next !== null; next = this.text(tag)) values.push(next);
    return values;
  }
}
