import { constants, fstatSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { UsageError } from '../../errors.js';
import { OWNER_ONLY, trySetMode } from '../../owner-only.js';
import { unwritable } from '../failures.js';

const WRITE_CHARS = 2 ** 18;
/** The names of files that the caller opened and handed down. */
const DESCRIPTOR = /^\/(dev|proc\/[^/]+)\/fd\//;

export interface Output {
  /** Resolves once the operating system has the data, which then outlives this process. Await each call. */
  write(data: string | Uint8Array): Promise<void>;
  close(): Promise<void>;
}

const standardOutput: Output = {
  write: (data) => new Promise((done, fail) => process.stdout.write(data, (error) => (error ? fail(error) : done()))),
  close: () => Promise.resolve(),
};

/** Opens a file for writing, which only its owner may then read. "-" is standard output. */
export async function openOutput(file: string): Promise<Output> {
  if (file === '-') return standardOutput;
  const fail = (cause: unknown): Promise<never> => Promise.reject(unwritable(file, cause));
  await restrictExisting(file).catch(fail);
  const handle = await open(file, 'w', OWNER_ONLY.file).catch(fail);
  return { write: (data) => handle.writeFile(data).catch(fail), close: () => handle.close().catch(fail) };
}

/** A file that is overwritten would keep its mode. A device, a pipe and what the shell redirected to are left alone. */
async function restrictExisting(file: string): Promise<void> {
  const status = await stat(file).catch(() => undefined);
  // Setting the mode of a read-only file would let it be overwritten.
  if (!status?.isFile() || (status.mode & constants.S_IWUSR) === 0 || DESCRIPTOR.test(resolve(file))) return;
  const streams = [0, 1, 2].map((descriptor) => fstatSync(descriptor));
  if (!streams.some(({ dev, ino }) => dev === status.dev && ino === status.ino)) trySetMode(file, OWNER_ONLY.file);
}

/** Opens a file, runs `work` on it and closes it. If no file is named, `work` is given undefined. */
export async function withOutput<File extends string | undefined, Result>(
  file: File,
  work: (output: File extends string ? Output : undefined) => Promise<Result>,
): Promise<Result> {
  const output = file === undefined ? undefined : await openOutput(file);
  try {
    return await work(output as Parameters<typeof work>[0]);
  } finally {
    await output?.close();
  }
}

/** Refuses an output that would overwrite an input, or another output. */
export async function checkApart(inputs: readonly string[], outputs: readonly (string | undefined)[]): Promise<void> {
  const taken = new Set(await Promise.all(inputs.map(identityOf)));
  for (const file of outputs.filter((output) => output !== undefined)) {
    const identity = await identityOf(file);
    if (identity !== undefined && taken.has(identity)) {
      throw new UsageError(`${file} is named twice, and writing it would destroy what it holds. Name another file.`);
    }
    taken.add(identity);
    const folder = file === '-' ? undefined : inputs.find((input) => resolve(file).startsWith(resolve(input) + sep));
    if (folder !== undefined) {
      throw new UsageError(`${file} lies in ${folder}, and would be read as one of its parts. Name another file.`);
    }
  }
}

/** A key that is equal for two paths to one file. Undefined for what can be shared, such as a terminal. */
async function identityOf(file: string): Promise<string | undefined> {
  if (file === '-') return undefined;
  const status = await stat(file).catch(() => undefined);
  if (status === undefined) return resolve(file);
  return status.isFile() ? `${status.dev}:${status.ino}` : undefined;
}

export async function writeJsonLines(output: Output, values: Iterable<unknown>): Promise<void> {
  let text = '';
  for (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < WRITE_CHARS) continue;
    await output.write(text);
    text = '';
  }
  if (text !== '') await output.write(text);
}
