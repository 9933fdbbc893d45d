import { setMaxListeners } from 'node:events';
import type { Clock } from './clock.js';
import { RetriableError } from './errors.js';

interface Handle {
  close(): Promise<void>;
}

/** A cancellation scope for tasks. The first failure ends every wait, and `close` closes all their handles. */
export class Scope {
  private readonly controller = new AbortController();
  private readonly waiters = new Set<() => void>();
  private readonly handles = new Set<Handle>();

  constructor(private readonly clock: Clock) {
    // A reader for each partition may wait on the signal at once, which Node would take for a leak.
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  fail(error: unknown): void {
    this.controller.abort(error);
    this.notify();
  }

  /** Runs a task beside the caller. Its failure is the scope's. */
  spawn(task: Promise<unknown>): void {
    task.catch((error: unknown) => this.fail(error));
  }

  /** Resolves once the condition holds. Whoever changes what it looks at calls `notify`. */
  async until(condition: () => boolean): Promise<void> {
    this.signal.throwIfAborted();
    if (condition()) return;
    await new Promise<void>((resolve) => {
      const check = (): void => {
        if (!this.signal.aborted && !condition()) return;
        this.waiters.delete(check);
        resolve();
      };
      this.waiters.add(check);
    });
    this.signal.throwIfAborted();
  }

  notify(): void {
    for (const check of this.waiters) check();
  }

  async sleep(delayMs: number): Promise<void> {
    let isOver = false;
    const cancel = this.clock.after(delayMs, () => {
      isOver = true;
      this.notify();
    });
    await this.until(() => isOver).finally(cancel);
  }

  /** Fails the scope unless the returned function is called in time. */
  deadline(timeoutMs: number, awaited: string): () => void {
    return this.clock.after(timeoutMs, () =>
      this.fail(new RetriableError('timed_out', `Waited ${timeoutMs / 1000} s in vain for ${awaited}.`)),
    );
  }

  own<Owned extends Handle>(handle: Owned): Owned {
    this.handles.add(handle);
    return handle;
  }

  /** Closes one handle early. It never rejects: a handle that cannot be closed is of no further use anyway. */
  async release(handle: Handle): Promise<void> {
    if (this.handles.delete(handle)) await handle.close().catch(() => undefined);
  }

  async close(): Promise<void> {
    this.fail(new RetriableError('attempt_over', 'The attempt is over.'));
    await Promise.all([...this.handles].map((handle) => this.release(handle)));
  }
}
