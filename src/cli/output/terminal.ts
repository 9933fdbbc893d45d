// At a terminal, a command's log is plain sentences. Pipes and services get JSON.
import { createLogger, type Logger } from '../../logger.js';
import { clearProgress } from './progress.js';

const LABELS: Readonly<Record<string, string>> = { warn: 'warning: ', error: 'error: ', fatal: 'error: ' };
/** What a terminal would obey rather than show. File names and cells may hold anything. */
const CONTROL = /(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

const plainLoggers = new WeakSet<Logger>();

/** A logger that writes sentences. They pass through the JSON logger, and so are masked as its lines are. */
export function plainLogger(level: string): Logger {
  const logger = createLogger(level, {
    write(line) {
      clearProgress();
      process.stderr.write(`${sentenceOf(JSON.parse(line) as Record<string, unknown>).replace(CONTROL, '\ufffd')}\n`);
    },
  });
  plainLoggers.add(logger);
  return logger;
}

/** Whether a person reads this log as it is written. */
export function isPlain(logger: Logger): boolean {
  return plainLoggers.has(logger);
}

/** Says something that only a person needs, such as what to do next. */
export function tell(logger: Logger, sentence: string): void {
  if (isPlain(logger)) logger.info(sentence);
}

/** A word as it is typed in a shell. */
export function shellWord(word: string): string {
  return /^[\w./=:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function sentenceOf({ level, msg = '', ...fields }: Record<string, unknown>): string {
  const details = Object.entries(fields)
    .filter(([name]) => name !== 'time')
    .map(([name, value]) => `${name.replace(/[A-Z]/g, ' $&').toLowerCase()} ${textOf(value)}`);
  const message =
    details.length === 0 ? (msg as string) : `${(msg as string).replace(/\.$/, '')} (${details.join(', ')})`;
  return `${LABELS[level as string] ?? ''}${message}${/[.!?:…]$/.test(message) ? '' : '.'}`;
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(' ');
  if (typeof value !== 'object' || value === null) return String(value);
  if ('message' in value) return textOf(value.message);
  return Object.entries(value)
    .map(([name, inner]) => `${name} ${textOf(inner)}`)
    .join(' ');
}
