import { Subject } from 'rxjs';
import { lookupIn, type CardDetails, type Lookup } from '../cards/queries/account-view.js';
import { messageOf } from '../errors.js';
import { PAGE_SEPARATOR, type Storage } from '../pregel/storage.js';
import type { Owner, WorkerState, WorkerStatus } from '../service/monitor.js';
import type { Question } from './catalog/catalog.js';
import { CatalogKeeper, type AskCatalogs, type CatalogAnswer } from './catalog/keeper.js';
import { bodyOf } from './lists.js';
import { AGE_HEADER } from './age.js';
import { ask, type Remote } from './client.js';
import { unavailable } from './route.js';
import type { HttpSettings } from './server.js';

const LOOKUP_TIMEOUT_MS = 10_000;
const REPORT_TIMEOUT_MS = 2000;

/** A worker's entry in `GET /status`. Its counts run from the worker's start. */
export interface WorkerReport extends Pick<WorkerStatus, 'problem' | 'restore' | 'lag' | 'ageMs'> {
  readonly url: string;
  readonly state: WorkerState;
  readonly partitions: number;
  readonly events: number;
  readonly rejected: number;
}

export interface UnreachableWorker {
  readonly url: string | null;
  readonly state: 'unreachable';
}

/** All workers, as one of them reaches them: itself directly, and the others at the URLs that they advertise. */
export class Workers {
  private readonly keeper = new CatalogKeeper();
  /** The age that each answer of another worker gives. */
  readonly ages = new Subject<number>();

  constructor(
    private readonly status: WorkerStatus,
    private readonly url: string,
    private readonly settings: HttpSettings,
  ) {}

  /** Looks cards up, each at the worker that owns it. */
  readonly lookup: Lookup = async (cards, maxPredecessors) => {
    const cardsByUrl = new Map<string | null, string[]>();
    for (const card of cards) {
      const owner = this.ownerOf(card);
      if (!owner.isSelf && owner.url === null) throw unavailable("The card's owner was started without --http.");
      const url = owner.isSelf ? null : owner.url;
      if (!cardsByUrl.has(url)) cardsByUrl.set(url, []);
      cardsByUrl.get(url)!.push(card);
    }
    const found = new Map<string, CardDetails | null>();
    const asking = Array.from(cardsByUrl, async ([url, owned]) => {
      const details = await (url === null ? this.lookupOwn : this.lookupAt(url))(owned, maxPredecessors);
      owned.forEach((card, at) => found.set(card, details[at] ?? null));
    });
    await Promise.all(asking);
    return cards.map((card) => found.get(card) ?? null);
  };

  /** Looks up this worker's own cards. It never forwards, so workers that disagree on an owner cannot loop. */
  readonly lookupOwn: Lookup = async (cards, maxPredecessors) => {
    const { store, state } = this.status;
    if (!cards.every((card) => this.ownerOf(card).isSelf)) {
      throw unavailable("This worker is not the card's owner. If that lasts, check every worker's --advertised-url.");
    }
    if (store === null) throw unavailable(`The card's owner is ${state}.`);
    const { committed } = store;
    return lookupIn(committed.isMidEpoch ? withoutPages(committed) : committed)(cards, maxPredecessors);
  };

  /** Asks the catalog of every owner. If one cannot answer, it fails, since a list with a gap would pass for whole. */
  readonly askCatalogs: AskCatalogs = async (question) => {
    const { owners, state } = this.status;
    if (owners.length === 0) throw unavailable(`This worker is ${state}.`);
    if (owners.some(({ isSelf, url }) => !isSelf && url === null)) {
      throw unavailable('A worker was started without --http, so its cards cannot be listed.');
    }
    const addressOf = ({ isSelf, url }: Owner): string | null => (isSelf ? null : url);
    const asking = Array.from(new Set(owners.map(addressOf)), (url) => {
      const partitions = owners.filter((owner) => addressOf(owner) === url).map(({ partition }) => partition);
      if (url === null) return this.askOwnCatalog(partitions, question);
      return this.askOwner<CatalogAnswer>(url, '/worker/find', { ...bodyOf(question), partitions });
    });
    return Promise.all(asking);
  };

  /** `expected` are the partitions that the asking worker takes to be this one's. */
  async askOwnCatalog(expected: unknown, question: Question): Promise<CatalogAnswer> {
    const { store, state, owners } = this.status;
    const partitions = owners.filter(({ isSelf }) => isSelf).map(({ partition }) => partition);
    if (store === null) throw unavailable(`A worker that owns cards is ${state}.`);
    if (JSON.stringify(expected) !== JSON.stringify(partitions)) {
      throw unavailable("The workers disagree on who owns what. If that lasts, check every worker's --advertised-url.");
    }
    return this.keeper.ask({ store, partitions, partitionCount: owners.length }, question);
  }

  ownReport(): WorkerReport {
    const { state, problem, restore, lag, ageMs, owners, totals } = this.status;
    const partitions = owners.filter(({ isSelf }) => isSelf).length;
    const { events, rejected } = totals;
    return { url: this.url, state, problem, restore, lag, ageMs, partitions, events, rejected };
  }

  /** The reports of this worker and then of each other owner. Other spares are not known, so they are left out. */
  reports(): Promise<(WorkerReport | UnreachableWorker)[]> {
    const urls = new Set(this.status.owners.filter(({ isSelf }) => !isSelf).map(({ url }) => url));
    return Promise.all([Promise.resolve(this.ownReport()), ...Array.from(urls, (url) => this.reportOf(url))]);
  }

  private async reportOf(url: string | null): Promise<WorkerReport | UnreachableWorker> {
    const unreachable = { url, state: 'unreachable' } as const;
    if (url === null || url === this.url) return unreachable;
    return this.askAt<WorkerReport>(url, REPORT_TIMEOUT_MS, '/worker/status').catch(() => unreachable);
  }

  private ownerOf(card: string): Owner {
    const owner = this.status.ownerOf(card);
    if (owner === undefined) throw unavailable(`This worker is ${this.status.state}.`);
    return owner;
  }

  private lookupAt(url: string): Lookup {
    return (cards, maxPredecessors) => this.askOwner(url, '/worker/cards', { cards, maxPredecessors });
  }

  private askOwner<Answer>(url: string, path: string, body: object): Promise<Answer> {
    return this.askAt<Answer>(url, LOOKUP_TIMEOUT_MS, path, body).catch((cause: unknown) => {
      throw unavailable(`Asking the worker at ${url} failed: ${messageOf(cause)}`, { cause });
    });
  }

  private askAt<Answer>(url: string, timeoutMs: number, path: string, body?: object): Promise<Answer> {
    const { token, ca, tls } = this.settings;
    if (tls !== null && !url.startsWith('https:')) {
      return Promise.reject(unavailable('It has no TLS, so the token and the cards would travel in clear.'));
    }
    const onHeaders: Remote['onHeaders'] = (headers) => this.ages.next(Number(headers[AGE_HEADER] ?? 0));
    return ask({ url, token, ca, timeoutMs, onHeaders }, path, body);
  }
}

/** Refuses the pages of large cards, which may not fit their card until the epoch is stored. Other cards are read as usual. */
function withoutPages(storage: Storage): Storage {
  const read = (key: string): string | undefined => {
    if (key.includes(PAGE_SEPARATOR)) throw unavailable("The card's owner is storing a large epoch.");
    return storage.read(key);
  };
  return { read, readMany: (keys) => keys.map(read) };
}
