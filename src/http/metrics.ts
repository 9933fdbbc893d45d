import { Counter, exponentialBuckets, Gauge, Histogram, Registry, type CounterConfiguration } from 'prom-client';
import type { Observable } from 'rxjs';
import { isChangelogAtRisk } from '../service/errors.js';
import type { EpochReport, WorkerState, WorkerStatus } from '../service/monitor.js';
import { isReady } from './health.js';
import type { AnsweredRequest } from './server.js';

export interface MonitoredWorker {
  readonly status: WorkerStatus;
  readonly epochs: Observable<EpochReport>;
}

const STATES: readonly WorkerState[] = [
  'starting',
  'joining',
  'restoring',
  'running',
  'stalled',
  'warming',
  'spare',
  'waiting',
  'stopped',
];

/** A worker's Prometheus metrics. No label holds a card, a path or a message, so none can leak card data. */
export function workerMetrics(service: MonitoredWorker, answered: Observable<AnsweredRequest>): Registry {
  const metrics = new Metrics();
  addState(metrics, service.status);
  addWork(metrics, service.status);
  addEpochs(metrics, service);
  addCache(metrics, service);
  addProcess(metrics);
  const requests = new Counter(metrics.named('http_requests_total', 'HTTP requests answered.', 'route', 'status'));
  answered.subscribe((labels) => requests.inc({ ...labels }));
  return metrics.registry;
}

function addState(metrics: Metrics, status: WorkerStatus): void {
  new Gauge({
    ...metrics.named('state', "1 for the worker's state, and 0 for the others.", 'state'),
    collect() {
      for (const state of STATES) this.set({ state }, Number(state === status.state));
    },
  });
  const isAtRisk = (): number => Number(isChangelogAtRisk(status.problem));
  metrics.gauge('changelog_damaged', '1 if the changelog has lost records, or is set to.', isAtRisk);
  metrics.gauge('age_seconds', 'The time since the worker was last in touch with Kafka.', () => status.ageMs / 1000);
  const owned = (): number => status.owners.filter(({ isSelf }) => isSelf).length;
  metrics.gauge('ready', '1 if /readyz says so.', () => Number(isReady(status.state)));
  metrics.gauge('lag_offsets', "Offsets of this worker's inputs that it has seen and not committed.", () => status.lag);
  metrics.gauge('partitions_owned', "This worker's partitions of the graph.", owned);
  metrics.gauge('standby_partitions', 'Partitions of which it keeps a standby copy.', () => status.standby.partitions);
  metrics.gauge('standby_lag_offsets', 'Changelog offsets that those copies are behind.', () => status.standby.lag);
  metrics.gauge('restore_done_offsets', 'Changelog offsets that the last restore has read.', () => status.restore.done);
  metrics.gauge('restore_target_offsets', 'Changelog offsets that it set out to read.', () => status.restore.total);
}

function addWork(metrics: Metrics, status: WorkerStatus): void {
  const { sent } = status;
  metrics.counter('events_total', 'Events committed, rejected ones included.', () => status.totals.events);
  metrics.counter('rejected_total', 'Events that became dead letters.', () => status.totals.rejected);
  metrics.counter('epochs_total', 'Epochs committed.', () => status.totals.epochs);
  metrics.counter('supersteps_total', 'Supersteps run.', () => status.totals.supersteps);
  metrics.counter('activations_total', 'Calls of a vertex program.', () => status.totals.activations);
  metrics.counter('vertex_reads_total', 'Distinct vertices read in each epoch.', () => status.totals.vertexReads);
  metrics.counter('emitted_total', 'Card and account records written.', () => status.totals.emitted);
  metrics.counter(
    'spilled_bytes_total',
    'Bytes that epochs too large for the heap put on disk.',
    () => status.spilledBytes,
  );
  metrics.gauge(
    'large_accounts',
    'Accounts of 100,000 cards or more that this worker has published.',
    () => status.largeAccounts.count,
  );
  metrics.gauge(
    'largest_account_cards',
    'The cards of the largest of those, or 0.',
    () => status.largeAccounts.mostCards,
  );
  metrics.counter('exchange_bytes_total', 'Bytes sent to other workers.', () => sent.frameBytes + sent.writeSetBytes);
  new Counter({
    ...metrics.named('dead_letters_total', 'Dead letters, by their code.', 'code'),
    collect() {
      this.reset();
      status.deadLettersByCode.forEach((count, code) => this.inc({ code }, count));
    },
  });
}

function addEpochs(metrics: Metrics, { epochs }: MonitoredWorker): void {
  const duration = new Histogram({
    ...metrics.named('epoch_duration_seconds', 'The time to compute an epoch, and to commit it.', 'stage'),
    buckets: exponentialBuckets(0.002, 2, 16),
  });
  const lastCommit = new Gauge(metrics.named('last_commit_timestamp_seconds', 'When an epoch last committed, or 0.'));
  for (const stage of ['compute', 'commit']) duration.zero({ stage });
  epochs.subscribe(({ computeMs, commitMs }) => {
    duration.observe({ stage: 'compute' }, computeMs / 1000);
    duration.observe({ stage: 'commit' }, commitMs / 1000);
    lastCommit.setToCurrentTime();
  });
}

function addCache(metrics: Metrics, { status, epochs }: MonitoredWorker): void {
  // Sum over every store seen: it is absent in a rebalance and reopened after a failure, but a counter must not fall.
  const seen = new Set<NonNullable<WorkerStatus['store']>['cacheStats']>();
  epochs.subscribe(() => status.store && seen.add(status.store.cacheStats));
  const total = (kind: 'hits' | 'misses'): number => [...seen].reduce((sum, stats) => sum + stats[kind], 0);
  metrics.counter('cache_hits_total', 'Reads that the cache answered.', () => total('hits'));
  metrics.counter('cache_misses_total', 'Reads that went to the disk.', () => total('misses'));
  metrics.gauge('cache_bytes', 'The size of the cache.', () => status.store?.cachedBytes ?? 0);
}

/** Adds process metrics. prom-client's own fail `promtool check metrics`, and wake an idle process every 10 ms. */
export function addProcess(metrics: Metrics): void {
  metrics.counter('process_cpu_seconds_total', 'Processor time used.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  metrics.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  metrics.gauge('process_start_time_seconds', 'When it started.', () => Math.round(performance.timeOrigin / 1000));
}

/** A registry whose metrics are read at each scrape, since the service keeps its own counts. */
export class Metrics {
  readonly registry = new Registry();

  named(name: string, help: string, ...labelNames: string[]): Omit<CounterConfiguration<string>, 'collect'> {
    return { name: `cardgraph_${name}`, help, labelNames, registers: [this.registry] };
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ ...this.named(name, help), collect: () => gauge.set(read()) });
  }

  counter(name: string, help: string, read: () => number): void {
    new Counter({
      ...this.named(name, help),
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }
}
