import { UsageError } from '../errors.js';

/** Throws unless an option is one of `choices` or left out: in plain JavaScript, a typo must not mean the default. */
export function checkChoice(name: string, value: unknown, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  throw new UsageError(`${name} must be one of ${choices.join(', ')}, not ${JSON.stringify(value)}.`);
}

export function checkCount(name: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new UsageError(`${name} must be a whole number of at least ${least}, not ${value}.`);
}

export function checkDefinition<Definition extends { readonly name: string }>(
  definition: Definition,
  ...functions: (keyof Definition & string)[]
): void {
  if (typeof definition.name !== 'string' || definition.name === '') throw new UsageError('A program needs a name.');
  const missing = functions.find((name) => typeof definition[name] !== 'function');
  if (missing !== undefined) throw new UsageError(`The program "${definition.name}" needs a function "${missing}".`);
}
