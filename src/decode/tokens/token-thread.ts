import { Worker } from 'node:worker_threads';
import type { TokenKey } from './token-key.js';

/** Cards and tokens cross to and from the thread as one text, with this between them. No card holds it. */
export const SEPARATOR = '\n';

/** Makes tokens on another core, list by list and in order. */
export class TokenThread {
  private readonly worker: Worker;
  private readonly waiting: { resolve(tokens: string[]): void; reject(error: unknown): void }[] = [];
  private failure: Error | undefined;

  constructor(key: TokenKey) {
    this.worker = new Worker(new URL('./token-thread-main.js', import.meta.url), { workerData: key.exportSecret() });
    this.worker.on('message', (tokens: string) => this.waiting.shift()!.resolve(tokens.split(SEPARATOR)));
    this.worker.on('error', (error) => {
      this.failure = error;
      for (const waiter of this.waiting.splice(0)) waiter.reject(error);
    });
  }

  /** How many lists it has not answered yet. */
  get backlog(): number {
    return this.waiting.length;
  }

  tokensOf(cards: readonly string[]): Promise<string[]> {
    if (this.failure !== undefined) return Promise.reject(this.failure);
    this.worker.postMessage(cards.join(SEPARATOR));
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}
