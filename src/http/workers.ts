import { lookupIn, type CardDetails, type Lookup } from '../cards/queries/account-view.js';
import { messageOf } from '../errors.js';
import type { Owner, WorkerState, WorkerStatus } from '../service/monitor.js';
import { ask } from './client.js';
import { unavailable } from './route.js';

const LOOKUP_TIMEOUT_MS = 10_000;
const REPORT_TIMEOUT_MS = 2000;

/** What a worker tells of itself. Its counts are since its start. */
export interface WorkerReport extends Pick<WorkerStatus, 'problem' | 'restore' | 'lag'> {
  readonly url: string;
  readonly state: WorkerState;
  readonly partitions: number;
  readonly events: number;
  readonly rejected: number;
}

export interface SilentWorker {
  readonly url: string | null;
  readonly state: 'unreachable';
}

/** All workers, as one of them reaches them: itself directly, and the others at the URLs that they advertise. */
export class Workers {
  constructor(
    private readonly status: WorkerStatus,
    private readonly url: string,
    private readonly token: string | null,
  ) {}

  /** Asks each card's owner. */
  readonly lookup: Lookup = async (cards, maxPredecessors) => {
    const shares = new Map<string | null, string[]>();
    for (const card of cards) {
      const url = this.urlToAsk(this.ownerOf(card));
      if (!shares.has(url)) shares.set(url, []);
      shares.get(url)!.push(card);
    }
    const found = new Map<string, CardDetails | null>();
    const asking = Array.from(shares, async ([url, share]) => {
      const details = await (url === null ? this.lookupOwn : this.lookupAt(url))(share, maxPredecessors);
      share.forEach((card, at) => found.set(card, details[at] ?? null));
    });
    await Promise.all(asking);
    return cards.map((card) => found.get(card) ?? null);
  };

  /** Passes nothing on, so workers that disagree on an owner cannot send a request in circles. */
  readonly lookupOwn: Lookup = async (cards, maxPredecessors) => {
    const { store, state } = this.status;
    if (!cards.every((card) => this.ownerOf(card).isSelf)) {
      throw unavailable("This worker is not the card's owner. If that lasts, check every worker's --advertised-url.");
    }
    if (store === null) throw unavailable(`The card's owner is ${state}.`);
    return lookupIn(store.committed)(cards, maxPredecessors);
  };

  ownReport(): WorkerReport {
    const { state, problem, restore, lag, owners, totals } = this.status;
    const partitions = owners.filter(({ isSelf }) => isSelf).length;
    const { events, rejected } = totals;
    return { url: this.url, state, problem, restore, lag, partitions, events, rejected };
  }

  /** This worker's first. Other spares are not known. */
  reports(): Promise<(WorkerReport | SilentWorker)[]> {
    const urls = new Set(this.status.owners.filter(({ isSelf }) => !isSelf).map(({ url }) => url));
    return Promise.all([Promise.resolve(this.ownReport()), ...Array.from(urls, (url) => this.reportOf(url))]);
  }

  private async reportOf(url: string | null): Promise<WorkerReport | SilentWorker> {
    const silent = { url, state: 'unreachable' } as const;
    if (url === null || url === this.url) return silent;
    const remote = { url, token: this.token, timeoutMs: REPORT_TIMEOUT_MS };
    return ask<WorkerReport>(remote, '/worker/status').catch(() => silent);
  }

  private ownerOf(card: string): Owner {
    const owner = this.status.ownerOf(card);
    if (owner === undefined) throw unavailable(`This worker is ${this.status.state}.`);
    return owner;
  }

  /** Null for this worker. */
  private urlToAsk({ isSelf, url }: Owner): string | null {
    if (!isSelf && url === null) throw unavailable("The card's owner was started without --http.");
    return isSelf ? null : url;
  }

  private lookupAt(url: string): Lookup {
    const remote = { url, token: this.token, timeoutMs: LOOKUP_TIMEOUT_MS };
    return (cards, maxPredecessors) =>
      ask<(CardDetails | null)[]>(remote, '/worker/cards', { cards, maxPredecessors }).catch((cause: unknown) => {
        throw unavailable(`Asking the worker at ${url} failed: ${messageOf(cause)}`, { cause });
      });
  }
}
