import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseColumnMapping } from '../../decode/field-names.js';
import { DEFAULT_FUTURE_MARGIN_DAYS } from '../../decode/future.js';
import { warningsTo } from '../../decode/tokens/real-numbers.js';
import { fileReader } from '../../files/events/file-reader.js';
import { checkEventFiles, type EventFileOptions } from '../../files/events/read-events.js';
import type { Logger } from '../../logger.js';
import { repeatable, wholeNumber } from './common.js';
import { tokenKeyOption } from './token-key.js';

export type EventFileFlags = Omit<EventFileOptions, 'warn' | 'onRead'> & { readonly deadLetters?: string };

export function columnOption(): Option {
  return new Option('--column <field=name>', 'your own name for a field, as in card=PAN; may be repeated').argParser(
    repeatable(parseColumnMapping, /,(?=[^,=]+=)/),
  );
}

export function futureMarginOption(): Option {
  return new Option(
    '--future-margin-days <n>',
    "how far an event's time may lie after now, or after its record's timestamp",
  )
    .argParser(wholeNumber(0))
    .default(DEFAULT_FUTURE_MARGIN_DAYS);
}

export function decimalOption(): Option {
  return new Option('--decimal <mark>', 'the decimal mark, where the numbers do not show it').choices([
    'point',
    'comma',
  ]);
}

export function encodingOption(): Option {
  return new Option('--encoding <name>', 'for text that is neither UTF-8 nor UTF-16, as in windows-1252');
}

export function separatorOption(): Option {
  return new Option('--separator <char>', 'between cells, if not a comma, semicolon, tab or pipe').argParser(
    parseSeparator,
  );
}

/** For a command that reads files of card events. One that reads topics too needs no file, and has the options that both share. */
export function addEventFileOptions(command: Command, { readsTopics = false } = {}): Command {
  if (!readsTopics) command.addOption(columnOption()).addOption(futureMarginOption());
  return command
    .argument(
      readsTopics ? '[file...]' : '<file...>',
      'CSV, JSON Lines, JSON or Parquet, gzipped or not; "-" is standard input',
    )
    .option('--dead-letters <file>', 'write the rejected rows there, with their causes')
    .addOption(decimalOption())
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(['dmy', 'mdy']))
    .addOption(tokenKeyOption())
    .addOption(encodingOption())
    .addOption(separatorOption());
}

/** Fails for a missing file or a bad header now, before anything is written. */
export async function openEventFiles(
  files: readonly string[],
  flags: EventFileFlags,
  logger: Logger,
): ReturnType<typeof fileReader> {
  await checkEventFiles(files, { ...flags, warn: () => undefined });
  return fileReader(files, { ...flags, warn: warningsTo(logger) });
}

function parseSeparator(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (text.length === 1 && text !== '"') return text;
  throw new InvalidArgumentError('It must be one character, or "tab".');
}
