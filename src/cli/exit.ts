import { CommanderError } from 'commander';
import { CardgraphError, messageOf, UsageError } from '../errors.js';
import { maskCardNumbers } from '../mask.js';

export const EXIT = { done: 0, failed: 1, wrongUsage: 2, someRejected: 3 } as const;

/** Says on standard error what went wrong, and gives the exit code. Only a programmer's error gets a stack trace. */
export function reportFailure(error: unknown): number {
  // Commander has printed its message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.wrongUsage;
  if (isClosedPipe(error)) {
    process.stderr.write('error: Standard output was closed, so the work was left unfinished.\n');
    return EXIT.failed;
  }

  const isExpected = error instanceof CardgraphError || isSystemError(error);
  const text = error instanceof Error && !isExpected ? maskCardNumbers(error.stack ?? error.message) : messageOf(error);
  process.stderr.write(`error: ${text}\n`);
  return error instanceof UsageError ? EXIT.wrongUsage : EXIT.failed;
}

/** For printing that is all the work that is left: its reader may have seen enough, as with `| head`. */
export async function whileRead(printing: Promise<unknown>): Promise<void> {
  try {
    await printing;
  } catch (error) {
    if (!isClosedPipe(error)) throw error;
  }
}

/** Aborts at the first SIGINT or SIGTERM, so that the command can stop cleanly. A second one ends the process at once. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    process.off('SIGINT', stop).off('SIGTERM', stop);
    controller.abort();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return controller.signal;
}

function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

function isClosedPipe(error: unknown): boolean {
  return isSystemError(error) && error.code === 'EPIPE';
}
