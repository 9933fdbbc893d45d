import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseSymbolMapping } from '../../decode/currency-symbols.js';
import { parseColumnMapping } from '../../decode/field-names.js';
import { DEFAULT_FUTURE_MARGIN_DAYS } from '../../decode/future.js';
import { warningsTo } from '../../decode/tokens/real-numbers.js';
import { EventFiles, type EventFileOptions } from '../../files/events/read-events.js';
import type { ReadOptions } from '../../files/read/options.js';
import type { Logger } from '../../logger.js';
import { tell } from '../output/terminal.js';
import { repeatable, wholeNumber } from './common.js';
import { tokenKeyOption } from './token-key.js';

export type EventFileFlags = Omit<EventFileOptions, 'warn' | 'inform'> & { readonly deadLetters?: string };

export function columnOption(): Option {
  return new Option(
    '--column <field=name>',
    'your own name for a field, as in card=PAN, or its place, as in card=1; may be repeated',
  ).argParser(repeatable(parseColumnMapping, /,(?=[^,=]+=)/));
}

export function futureMarginOption(): Option {
  return new Option(
    '--future-margin-days <n>',
    "how far an event's time may lie after now, or after its record's timestamp",
  )
    .argParser(wholeNumber(0))
    .default(DEFAULT_FUTURE_MARGIN_DAYS);
}

/** The options of every command that reads files, whatever they hold. */
export function addReadOptions(command: Command): Command {
  return command
    .option('--dead-letters <file>', 'write the rejected rows there, with their causes')
    .option('--header', 'the first line names the columns (default: told from that line)')
    .option('--no-header', 'the first line is data')
    .option('--separator <char>', 'between cells, if not a comma, semicolon, tab or pipe', parseSeparator)
    .option('--encoding <name>', 'for text that is neither UTF-8 nor UTF-16, as in windows-1252')
    .addOption(
      new Option('--decimal <mark>', 'the decimal mark, where the numbers do not show it').choices(['point', 'comma']),
    )
    .option('--null-marker <word>', 'a further word for an empty cell; may be repeated', repeatable(String))
    .option('--keep-markers', 'read null markers such as NA as ordinary text');
}

/** For a command that reads files of card events. One that reads topics too needs no file, and has the options that both share. */
export function addEventFileOptions(command: Command, { readsTopics = false } = {}): Command {
  if (!readsTopics) command.addOption(columnOption()).addOption(futureMarginOption());
  return addReadOptions(command)
    .argument(
      readsTopics ? '[file...]' : '<file...>',
      'CSV, fixed-width text, JSON or Parquet, gzipped or not, or a folder of such parts; "-" is standard input',
    )
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(['dmy', 'mdy']))
    .option(
      '--currency-symbol <symbol=code>',
      "a symbol's currency, as in '$=USD'; may be repeated",
      repeatable(parseSymbolMapping),
    )
    .addOption(tokenKeyOption());
}

/** Where the reader's messages go. */
export function listenersOf(logger: Logger): Pick<ReadOptions, 'warn' | 'inform'> {
  return { warn: warningsTo(logger), inform: (message) => tell(logger, message) };
}

/** Fails for a missing file or a bad header now, before anything is written. */
export function openEventFiles(files: readonly string[], flags: EventFileFlags, logger: Logger): Promise<EventFiles> {
  return EventFiles.open(files, { ...flags, ...listenersOf(logger) });
}

function parseSeparator(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (text.length === 1 && text !== '"') return text;
  throw new InvalidArgumentError('It must be one character, or "tab".');
}
