import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { unavailable } from '../route.js';
import { Catalog, type Findings, type Progress, type Question, type Share } from './catalog.js';

/** A small store is read within this time, so that its first answer is not one of progress. */
const BUILD_WAIT_MS = 1000;

/** One process's answer to a question. It has findings once its catalog is built. */
export interface CatalogAnswer {
  readonly findings: Findings | null;
  readonly progress: Progress;
}

/** Asks every process that has a share of the graph. */
export type AskCatalogs = (question: Question) => Promise<CatalogAnswer[]>;

/** Keeps a process's catalog. It builds one for the first question, and anew when the process's share has changed. */
export class CatalogKeeper {
  private catalog: Catalog | null = null;

  async ask(share: Share, question: Question): Promise<CatalogAnswer> {
    const catalog = this.catalogFor(share, question);
    if (!catalog.isBuilt) await Promise.race([catalog.built, sleep(BUILD_WAIT_MS, null, { ref: false })]);
    const { failure, progress } = catalog;
    if (failure === null) return { findings: catalog.isBuilt ? catalog.answer(question) : null, progress };
    if (this.catalog === catalog) this.catalog = null;
    throw unavailable(`The catalog of cards could not be kept: ${messageOf(failure)}`, { cause: failure });
  }

  private catalogFor(share: Share, question: Question): Catalog {
    const { catalog } = this;
    // A failure is told once, and the next question starts anew.
    if (catalog?.failure) return catalog;
    if (catalog?.isClosed === false && isSameShare(catalog.share, share) && !catalog.isExhaustedFor(question)) {
      return catalog;
    }
    catalog?.close();
    return (this.catalog = new Catalog(share));
  }
}

function isSameShare(a: Share, b: Share): boolean {
  return a.store.committed === b.store.committed && a.partitions.join() === b.partitions.join();
}
