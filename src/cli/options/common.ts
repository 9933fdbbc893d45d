import { readFileSync } from 'node:fs';
import { InvalidArgumentError, type Command } from 'commander';
import { UsageError } from '../../errors.js';
import { createLogger, type Logger } from '../../logger.js';
import { plainLogger } from '../output/terminal.js';

const SERVICES = ['serve', 'browse', 'vault'];

export function addExamples(command: Command, ...examples: string[]): Command {
  const heading = examples.length === 1 ? 'Example' : 'Examples';
  return command.addHelpText('after', `\n${heading}:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}

/** A logger at the level of `--log-level`, which every command has. At a terminal only a service's is JSON. */
export function loggerOf(command: Command): Logger {
  const { logLevel } = command.optsWithGlobals<{ logLevel: string }>();
  return process.stderr.isTTY && !SERVICES.includes(command.name()) ? plainLogger(logLevel) : createLogger(logLevel);
}

/** An option's parser. */
export function wholeNumber(least = 1, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : NaN;
    if (number >= least && number <= most) return number;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** The parser of an option that may be repeated. As its variable cannot be, a value may also list several. */
export function repeatable<Value>(
  parse: (text: string) => Value,
  separator: string | RegExp = ',',
): (text: string, earlier?: readonly Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, ...text.split(separator).map((item) => parse(item))];
}

/** Reads the file that an option names. The error leaves the name out, in case a secret was given in its place. */
export function readOptionFile(flag: string, file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    throw new UsageError(`Cannot read the file that ${flag} names (${(error as NodeJS.ErrnoException).code}).`);
  }
}
