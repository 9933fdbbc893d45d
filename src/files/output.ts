import { open } from 'node:fs/promises';
import { unwritable } from './failures.js';

const PIECE_CHARS = 2 ** 18;

export interface Output {
  /** Settles once the operating system has the data, so it outlives this process. One call at a time. */
  write(data: string | Uint8Array): Promise<void>;
  close(): Promise<void>;
}

const standardOutput: Output = {
  write: (data) =>
    new Promise((resolve, reject) => process.stdout.write(data, (error) => (error ? reject(error) : resolve()))),
  close: () => Promise.resolve(),
};

/** "-" is standard output. */
export async function openOutput(file: string, mode: 'replace' | 'append' = 'replace'): Promise<Output> {
  if (file === '-') return standardOutput;
  const fail = (cause: unknown): Promise<never> => Promise.reject(unwritable(file, cause));
  const handle = await open(file, mode === 'append' ? 'a' : 'w').catch(fail);
  return { write: (data) => handle.writeFile(data).catch(fail), close: () => handle.close().catch(fail) };
}

export async function writeJsonLines(output: Output, values: Iterable<unknown>): Promise<void> {
  let text = '';
  for (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < PIECE_CHARS) continue;
    await output.write(text);
    text = '';
  }
  if (text !== '') await output.write(text);
}
