import type { ListKind } from './events.js';
import { ListLayout, type ListOptions } from './lines.js';
import { declaredSeparator, titleWarning } from '../read/decoration.js';
import type { SourceText } from '../source/lines.js';

const MAX_TITLE_LINES = 10;

export interface ListStart {
  readonly layout: ListLayout;
  /** The header, or else the first row. Undefined if there is neither. */
  readonly first: SourceText | undefined;
}

/** Finds where a list starts, below a `sep=` line or a title. `sample` is the file's first lines with data. */
export function findListStart(
  name: string,
  kind: ListKind,
  sample: readonly SourceText[],
  options: ListOptions & { readonly warn: (message: string) => void },
): ListStart {
  const declared = declaredSeparator(sample[0]?.text);
  const lines = sample.slice(declared === undefined ? 0 : 1);
  const texts = lines.map(({ text }) => text);
  const separator = options.separator ?? declared;
  const startAt = (at: number): ListStart => ({
    layout: new ListLayout(kind, texts.slice(at), { ...options, separator }),
    first: lines[at],
  });

  const top = startAt(0);
  if (options.header !== undefined || top.layout.hasSureHeader) return top;
  for (let at = 1; at <= MAX_TITLE_LINES && at < lines.length; at++) {
    const start = startAt(at);
    if (!start.layout.hasSureHeader) continue;
    const { line, text } = lines[at]!;
    if (texts.slice(0, at).some((above) => start.layout.couldBeRow(above, text))) {
      const advice = 'If those are a title, start each with #. If this line is data too, add --no-header.';
      options.warn(`Line ${line} of ${name} looks like a header, but the lines above it look like data. ${advice}`);
      break;
    }
    options.warn(titleWarning(name, line));
    return start;
  }
  return top;
}
