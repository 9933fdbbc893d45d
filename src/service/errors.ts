import { CardgraphError } from '../errors.js';
import { KafkaError } from './ports.js';

export type FailureAction =
  /** The group is rebalancing: join it again at once. */
  | 'rejoin'
  /** Leave the group, wait a little, and join again. */
  | 'retry'
  /** Leave, and open the store again until that works. */
  | 'await_disk_space'
  /** Leave, delete the store, and restore it from the changelog. */
  | 'rebuild'
  /** Exit with the error, which is fatal. */
  | 'stop';

export function actionFor(error: unknown): FailureAction {
  if (error instanceof KafkaError) {
    if (error.code === 'membership_ended') return 'rejoin';
    return error.isFatal ? 'stop' : 'retry';
  }
  if (error instanceof RetriableError) return 'retry';
  if (hasCode(error, 'store_full')) return 'await_disk_space';
  if (hasCode(error, 'store_damaged')) return 'rebuild';
  return 'stop';
}

export function hasCode(error: unknown, code: string): error is CardgraphError {
  return error instanceof CardgraphError && error.code === code;
}

/** Whether a worker's problem is that the changelog has lost records, or has settings under which it could. */
export function isChangelogAtRisk(problem: Pick<CardgraphError, 'code' | 'message'> | null | undefined): boolean {
  // A store that follows a changelog which was since recreated is refused as foreign, with the same way out.
  if (problem?.code === 'store_foreign') return problem.message.includes(REWRITE_COMMAND);
  return ['changelog_damaged', 'changelog_lost', 'topic_config'].includes(problem?.code ?? '');
}

/** A failure that ends the attempt but not the worker, which backs off and joins the group again. */
export class RetriableError extends CardgraphError {
  override readonly name: string = 'RetriableError';
  declare readonly code: 'timed_out' | 'topics_changed' | 'exchange_trimmed' | 'attempt_over';

  constructor(code: RetriableError['code'], message: string, options?: ErrorOptions) {
    super(code, message, options);
  }
}

export const REBUILD_ADVICE = 'Rebuild from the input topics under a new --prefix, with a new --store.';

export const REWRITE_COMMAND = 'cardgraph rewrite-changelog';
const REWRITE_ADVICE =
  `Keep the workers' stores, which may be the only copy, and give them to "${REWRITE_COMMAND}". ` +
  'Without them, rebuild from the input topics under a new --prefix.';

/** The fatal error for a changelog that has no graph, though there are results. */
export function changelogLost(changelog: string, output: string): CardgraphError {
  return new CardgraphError(
    'changelog_lost',
    `${output} has results, but ${changelog} has no graph: it was recreated or emptied. ` +
      `Starting afresh would repeat those results. ${REWRITE_ADVICE}`,
  );
}

/** The fatal error for a changelog partition that cannot be restored. */
export function changelogDamaged(topic: string, partition: number, detail: string): CardgraphError {
  return new CardgraphError(
    'changelog_damaged',
    `The graph cannot be restored from partition ${partition} of ${topic}: ${detail}. ${REWRITE_ADVICE}`,
  );
}

/** The fatal error for a store that was not built from this changelog. */
export function foreignStore(directory: string, detail: string): CardgraphError {
  return new CardgraphError(
    'store_foreign',
    `The store in ${directory} ${detail}. Name an empty folder with --store: the service fills it from Kafka.`,
  );
}

/** The fatal error for data in a format version that this release cannot read. */
export function unknownFormat(what: string, found: unknown, known: number): CardgraphError {
  return new CardgraphError(
    'unknown_format',
    `${what} has format version ${String(found)}, and this release knows version ${known}. ` +
      'Run the same release on all workers, and no older one than has run before.',
  );
}
