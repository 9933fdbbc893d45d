import { open } from 'node:fs/promises';
import { hostname, userInfo } from 'node:os';
import type { Actor, AuditLog } from '../../audit.js';
import { maskAnySpelling, maskCardNumbers } from '../../mask.js';
import { OWNER_ONLY } from '../../owner-only.js';
import { unwritable } from '../failures.js';
import { withOutput } from './output.js';

const MAX_ACTOR_CHARS = 200;

/** Opens a log of JSON lines, and fails at once if it cannot be written. "-" is standard output. */
export async function openAuditLog(file: string): Promise<AuditLog> {
  await append(file, '');
  const appender = new Appender(file);
  return {
    record(action, cards, by) {
      const entry = { time: new Date().toISOString(), action, cards: cards.map(maskAnySpelling), by: masked(by) };
      return appender.add(`${JSON.stringify(entry)}\n`);
    },
  };
}

/** Who runs this command. */
export function localUser(): Actor {
  return { user: userName(), sudoUser: process.env.SUDO_USER, host: hostname() };
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid ${process.getuid?.()}`;
  }
}

/** A client chooses its headers, so they could hold a card too. */
function masked(actor: Actor): Actor {
  const entries = Object.entries(actor);
  return Object.fromEntries(
    entries.map(([key, text]) => [key, text && maskCardNumbers(text).slice(0, MAX_ACTOR_CHARS)]),
  );
}

/** Appends one batch at a time, so the lines that arrive during a write share the next flush to disk. */
class Appender {
  private waiting = '';
  private written = Promise.resolve();

  constructor(private readonly file: string) {}

  add(line: string): Promise<void> {
    // A failed write may have left half a line, so the next starts on a new one.
    if (this.waiting === '') this.written = this.written.then(this.flush(''), this.flush('\n'));
    this.waiting += line;
    return this.written;
  }

  private flush(lead: string): () => Promise<void> {
    return () => {
      const text = lead + this.waiting;
      this.waiting = '';
      return append(this.file, text);
    };
  }
}

/** Opens the file for each write, so it can be rotated by renaming it. */
async function append(file: string, text: string): Promise<void> {
  if (file === '-') return withOutput(file, (output) => output.write(text));
  try {
    const handle = await open(file, 'a', OWNER_ONLY.file);
    try {
      await handle.writeFile(text);
      if ((await handle.stat()).isFile()) await handle.datasync();
    } finally {
      await handle.close();
    }
  } catch (cause) {
    throw unwritable(`the audit log ${file}`, cause);
  }
}
