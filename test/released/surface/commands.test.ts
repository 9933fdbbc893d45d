import { join } from 'node:path';
import { test } from 'vitest';
import { runCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/folders.js';
import { current } from '../support/build.js';
import { expectRecorded } from './record.js';

/** The rows of each section of a help text, as the term and its unwrapped description. */
function rowsOf(help: string, heading: RegExp) {
  return help
    .split('\n\n')
    .filter((section) => heading.test(section.split('\n')[0]))
    .flatMap((section) =>
      section
        .replace(/\n {3,}/g, '  ')
        .split('\n')
        .slice(1),
    )
    .map((row) => row.trim().split(/ {2,}/))
    .map(([term, ...description]) => [term, description.join(' ')]);
}

/** The choices, default and variable in a description's parentheses. The prose around them may change. */
function* factsIn(description: string) {
  const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1] ?? '';
  for (const [choice] of choices.matchAll(/"[^"]*"/g)) yield `choice ${choice}`;
  for (const [, value] of description.matchAll(/default: ("[^"]*"|[^\s,)]+)(?=\)|, env)/g)) yield `default ${value}`;
  for (const [variable] of description.matchAll(/CARDGRAPH_\w+/g)) yield `variable ${variable}`;
}

function* entriesOf(path: string[]) {
  const command = ['cardgraph', ...path].join(' ');
  const help = current.run([...path, '--help']);
  yield command;

  const usage = help.split('\n')[0].match(/[<[](?!options|command)[^>\]]+[>\]]/g) ?? [];
  for (const [at, argument] of usage.entries()) {
    yield `${command} argument ${at + 1}`;
    if (argument.startsWith('[')) yield `${command} argument ${at + 1} is optional`;
    if (argument.includes('...')) yield `${command} argument ${at + 1} may be repeated`;
  }
  for (const [at, [, description]] of rowsOf(help, /^Arguments:/).entries()) {
    for (const fact of factsIn(description)) yield `${command} argument ${at + 1} ${fact}`;
  }
  for (const [term, description] of rowsOf(help, /^(?!Global|Example|Arguments|Commands).*:$/)) {
    for (const [flag] of term.matchAll(/(?<=^| )-[\w-]+/g)) {
      yield `${command} ${flag}${term.includes('<') ? ' VALUE' : term.includes('[') ? ' [VALUE]' : ''}`;
      for (const fact of factsIn(description)) yield `${command} ${flag} ${fact}`;
    }
  }
  for (const [term] of rowsOf(help, /^Commands:/)) {
    if (!term.startsWith('help')) yield* entriesOf([...path, term.split(' ')[0]]);
  }
}

test('the commands have the recorded arguments, flags, defaults and variables', async () => {
  await expectRecorded('commands', entriesOf([]));
});

test('each kind of ending has the recorded exit code', async () => {
  const cwd = scratchFolder();
  const endings = {
    done: await runCli(['load', '-'], { cwd, input: '{"card":"1","transferredTo":"2"}\n' }),
    failed: await runCli(['export', 'cards', '--store', join(cwd, 'missing')]),
    'wrong usage': await runCli(['load', '--no-such-flag'], { cwd }),
    'some input rejected': await runCli(['load', '-'], { cwd, input: '{"card":"1"}\n{"card":"2","balance":"x"}\n' }),
  };
  await expectRecorded(
    'exit-codes',
    Object.entries(endings).map(([ending, { code }]) => `${code} ${ending}`),
  );
});
