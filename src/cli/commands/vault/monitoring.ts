// The feed's health checks and metrics.
import { setTimeout as sleep } from 'node:timers/promises';
import { Counter } from 'prom-client';
import { messageOf } from '../../../errors.js';
import { healthRoutes } from '../../../http/health.js';
import { addProcess, Metrics } from '../../../http/metrics.js';
import type { Route } from '../../../http/route.js';
import type { FeedStatus } from '../../../warehouse/feed-status.js';
import type { FeedOptions } from '../../../warehouse/feed.js';

/** How long a scrape waits for the topics' ends, before it makes do with the last ones. */
const LAG_TIMEOUT_MS = 2000;
const RETRIED_CODES = ['postgres_unreachable', 'postgres_timeout', 'broker_unreachable'];

export function feedRoutes(status: FeedStatus, { kafka, logger }: Pick<FeedOptions, 'kafka' | 'logger'>): Route[] {
  const { registry } = feedMetrics(status);
  let measuring: Promise<void> | undefined;
  const measureLag = (): Promise<void> =>
    (measuring ??= status
      .measureLag(kafka.admin)
      .catch((error: unknown) => logger.debug({ cause: messageOf(error) }, 'The lag could not be measured'))
      .finally(() => (measuring = undefined)));
  return [
    ...healthRoutes(() => status.state),
    {
      method: 'GET',
      path: '/metrics',
      async answer() {
        await Promise.race([measureLag(), sleep(LAG_TIMEOUT_MS, undefined, { ref: false })]);
        return { status: 200, headers: { 'content-type': registry.contentType }, body: await registry.metrics() };
      },
    },
  ];
}

function feedMetrics(status: FeedStatus): Metrics {
  const metrics = new Metrics();
  const { totals } = status;
  metrics.gauge('vault_ready', '1 if /readyz says so.', () => Number(status.state === 'running'));
  metrics.gauge('vault_lag_offsets', 'Offsets of the output topics that the vault lacks.', () => status.lag);
  metrics.gauge(
    'vault_last_commit_timestamp_seconds',
    'When records were last loaded, or 0.',
    () => status.lastCommitMs / 1000,
  );
  metrics.counter('vault_records_total', 'Card and account records loaded.', () => totals.records);
  metrics.counter('vault_rows_total', 'Rows inserted.', () => totals.rows);
  metrics.counter('vault_rejected_total', 'Records set aside in vault_rejected_record.', () => totals.rejected);
  metrics.counter('vault_collisions_total', 'Cards that got an alternate key.', () => totals.collisions);
  new Counter({
    ...metrics.named('vault_retries_total', 'Failures after which the feed tried again, by their code.', 'code'),
    collect() {
      this.reset();
      for (const code of RETRIED_CODES) this.inc({ code }, 0);
      status.retriesByCode.forEach((count, code) => this.inc({ code }, count));
    },
  });
  addProcess(metrics);
  return metrics;
}
