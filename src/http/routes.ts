import { lookupIn } from '../cards/queries/account-view.js';
import type { ServiceStore } from '../service/restore/store.js';
import { CatalogKeeper } from './catalog/keeper.js';
import { deadLetterRoute, type ReadLetters } from './dead-letters/causes.js';
import { withAge } from './age.js';
import { healthRoutes } from './health.js';
import { auditedDigits, listRoutes, questionIn } from './lists.js';
import { lookupRoutes, MAX_VIEW_CARDS } from './lookups.js';
import { workerMetrics, type MonitoredWorker } from './metrics.js';
import { pageRoute } from './page.js';
import { badRequest, json, wholeNumberIn, type Request, type Route } from './route.js';
import type { HttpServer } from './server.js';
import { Workers } from './workers.js';
import type { TokenKey } from '../decode/tokens/token-key.js';

/** The routes of `cardgraph browse`, which serves a store that no service is running on. */
export function storeRoutes(store: ServiceStore, key: TokenKey | null, readLetters: ReadLetters | null): Route[] {
  const lookup = lookupIn(store.committed);
  const partitions = Array.from({ length: store.partitions }, (_, partition) => partition);
  const [keeper, share] = [new CatalogKeeper(), { store, partitions, partitionCount: store.partitions }];
  return [
    ...healthRoutes(() => 'running'),
    ...lookupRoutes(lookup, key),
    ...listRoutes(lookup, async (question) => [await keeper.ask(share, question)]),
    deadLetterRoute(readLetters),
    pageRoute(),
    { method: 'GET', path: '/status', answer: () => json({ workers: [] }) },
  ];
}

export function workerRoutes(
  service: MonitoredWorker,
  server: HttpServer,
  key: TokenKey | null = null,
  readLetters: ReadLetters | null = null,
): Route[] {
  const workers = new Workers(service.status, server.advertisedUrl, server.settings);
  const aged = (route: Route): Route => withAge(route, service.status, workers.ages);
  const registry = workerMetrics(service, server.answered);
  const headers = { 'content-type': registry.contentType };
  return [
    ...healthRoutes(() => service.status.state),
    ...lookupRoutes(workers.lookup, key).map(aged),
    ...listRoutes(workers.lookup, workers.askCatalogs).map(aged),
    deadLetterRoute(readLetters),
    pageRoute(),
    { method: 'GET', path: '/status', answer: async () => json({ workers: await workers.reports() }) },
    { method: 'GET', path: '/metrics', answer: async () => ({ status: 200, headers, body: await registry.metrics() }) },
    { method: 'GET', path: '/worker/status', answer: () => json(workers.ownReport()) },
    aged({
      method: 'POST',
      path: '/worker/cards',
      answer: async (request) => {
        const cards = cardsIn(request);
        const maxPredecessors = wholeNumberIn(request, 'maxPredecessors', 0, MAX_VIEW_CARDS);
        // Whoever has the bearer token can call this route, so it is recorded like the others.
        await request.audit('worker-cards', cards);
        return json(await workers.lookupOwn(cards, maxPredecessors));
      },
    }),
    aged({
      method: 'POST',
      path: '/worker/find',
      answer: async (request) => {
        const question = questionIn(request);
        const answer = await workers.askOwnCatalog(request.body.partitions, question);
        if (answer.findings !== null) await request.audit('worker-find', auditedDigits(question));
        return json(answer);
      },
    }),
  ];
}

function cardsIn({ body: { cards } }: Request): string[] {
  if (Array.isArray(cards) && cards.length <= MAX_VIEW_CARDS && cards.every((card) => typeof card === 'string')) {
    return cards;
  }
  throw badRequest(`The cards must be a list of at most ${MAX_VIEW_CARDS} texts.`);
}
