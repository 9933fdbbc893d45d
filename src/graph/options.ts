import { types } from 'node:util';
import { UsageError } from '../errors.js';

const NO_WAITING =
  'The engine does not wait for it. Write it without async or promises: fetch what it needs first, ' +
  'and apply that as the value of a vertex or the data of an edge.';

/** Throws unless an option is one of `choices` or left out: in plain JavaScript, a typo must not mean the default. */
export function checkChoice(name: string, value: unknown, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  throw new UsageError(`${name} must be one of ${choices.join(', ')}, not ${JSON.stringify(value)}.`);
}

export function checkCount(name: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new UsageError(`${name} must be a whole number of at least ${least}, not ${value}.`);
}

const warnings = new Set<string>();

/** Reports, once, a likely mistake that is no reason to stop. Node prints it, and `process.on('warning')` gets it. */
export function warn(message: string): void {
  if (!warnings.has(message)) process.emitWarning(message, 'CardgraphWarning');
  warnings.add(message);
}

export type NoOptions = Readonly<Record<string, never>>;

/** The names of all options of a type. The compiler sees to it that none is left out. */
export function optionNames<Options>(names: Record<keyof Options, true>): string[] {
  return Object.keys(names);
}

/** Warns of each option that `owner` does not take. An error would stop programs that have always run. */
export function warnOfUnknown(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options === 'string' || typeof options === 'number') {
    const advice = `It takes an object, with ${known.length > 0 ? `the options ${known.join(', ')}` : 'no options'}.`;
    return warn(`${owner} ignores a ${typeof options} in place of its options. ${advice}`);
  }
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value === undefined || known.includes(name)) continue;
    const meant = likelyMeant(name, known);
    const advice = meant ? `Did you mean "${meant}"?` : `It takes ${known.join(', ') || 'none'}.`;
    warn(`${owner} has no option "${name}", and ignores it. ${advice}`);
  }
}

/** The known name that is `name` but for letter case, underscores, or a letter dropped from either or both. */
export function likelyMeant(name: string, known: readonly string[]): string | undefined {
  const slips = (word: string): string[] => {
    const plain = word.toLowerCase().replace(/[_-]/g, '');
    return plain.length < 3
      ? [plain]
      : [plain, ...Array.from(plain, (_, at) => plain.slice(0, at) + plain.slice(at + 1))];
  };
  const typed = slips(name);
  return known.find((candidate) => slips(candidate).some((slip) => typed.includes(slip)));
}

/** Checks a user's program: its name, the functions that it must have, and the names of its other fields. */
export function checkDefinition<Definition extends { readonly name: string }>(
  definition: Definition,
  functions: readonly (keyof Definition & string)[],
  others: readonly (keyof Definition & string)[],
): void {
  if (typeof definition?.name !== 'string' || definition.name === '') throw new UsageError('A program needs a name.');
  const owner = `The program "${definition.name}"`;
  warnOfUnknown(owner, definition, ['name', 'options', ...functions, ...others]);
  const missing = functions.find((name) => typeof definition[name] !== 'function');
  if (missing !== undefined) throw new UsageError(`${owner} needs a function "${missing}".`);
  for (const name of [...functions, ...others]) checkPlainFunction(`${owner}: "${name}"`, definition[name]);
}

/** An async function or a generator returns before its work is done, and the engine would go on without it. */
export function checkPlainFunction(what: string, value: unknown): void {
  if (types.isAsyncFunction(value)) throw new UsageError(`${what} is async. ${NO_WAITING}`);
  if (!types.isGeneratorFunction(value)) return;
  throw new UsageError(`${what} is a generator. Write a plain function, which sends by a call in place of each yield.`);
}

/** Passes on what a user's function returned, unless that is a promise. */
export function notAwaited<Result>(step: string, result: Result): Result {
  if (typeof result !== 'object' || !(result instanceof Promise)) return result;
  // The batch fails here, so a later failure of the promise must not end the process too.
  result.catch(() => undefined);
  throw new Error(`${step} gave a promise. ${NO_WAITING}`);
}
