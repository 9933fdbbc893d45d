import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { maskCardNumbers } from '../mask.js';
import { COMMANDS } from './commands/index.js';
import { addExamples } from './options/common.js';

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];
const OFF = /^(0|false|no|off)$/i;

/** The command line, in which only the command that `args` names is filled in. */
export async function buildProgram(args: readonly string[]): Promise<Command> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { description, version } = JSON.parse(manifest) as { description: string; version: string };
  const program = new CommandWithVariables('cardgraph')
    .description(description)
    .version(version)
    .addOption(logLevelOption())
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(maskCardNumbers(text)) })
    .showHelpAfterError('(add --help for the usage and an example)')
    .exitOverride();
  addExamples(program, 'cardgraph load transfers.csv balances.csv', 'cardgraph export accounts');

  const named = args.find((arg) => Object.hasOwn(COMMANDS, arg));
  for (const [name, { summary, module }] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary);
    if (name === named) (await module()).define(command);
  }
  return program;
}

function logLevelOption(): Option {
  return new Option('--log-level <level>', 'the least severe logs to write').choices(LOG_LEVELS).default('info');
}

/** Makes `--batch-size` also CARDGRAPH_BATCH_SIZE. An empty variable is unset, and so is a flag's that says "false". */
class CommandWithVariables extends Command {
  override createCommand(name?: string): Command {
    return new CommandWithVariables(name);
  }

  override addOption(option: Option): this {
    const variable = `CARDGRAPH_${option.name().toUpperCase().replaceAll('-', '_')}`;
    const value = process.env[variable];
    const isFlag = !option.required && !option.optional;
    if (value !== '' && !(isFlag && OFF.test(value ?? ''))) option.env(variable);
    return super.addOption(option);
  }
}
