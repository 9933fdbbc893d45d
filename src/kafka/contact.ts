/** The most that a request waits for its answer. A client may allow less. */
export const REQUEST_TIMEOUT_MS = 15_000;

/** The broker holds these back on purpose, so they say nothing of how slow it is. */
const HELD_REQUESTS = ['Fetch', 'JoinGroup', 'SyncGroup'];
/** A time-out is at least `factor` times the slowest recent answer. The limit keeps one hiccup from delaying a recovery. */
const SLOWEST = { factor: 3, halfLifeMs: 5000, maxTimeoutMs: 5000 };

interface Connection {
  /** Closes the connection if no request is waiting on it. */
  closeIfIdle(): void;
}

/**
 * What the connections of one client have learnt of the network. A connection that a firewall has dropped gives no
 * error: it just stays silent, and so as a rule do all the others.
 */
export class Contact {
  readonly connections = new Set<Connection>();
  private answeredAtMs = performance.now();
  /** For each router that has lost a connection and not yet got over it, since when it has been waiting. */
  private readonly waitingSinceMs = new Map<object, number>();
  /** For each kind of request, how often it has timed out since it was last answered promptly. */
  private readonly timeouts = new Map<string, number>();
  /** The least time that a connection has taken to open. */
  private openingMs: number | undefined;
  private slowest = { tookMs: 0, atMs: 0 };

  constructor(private readonly silenceTimeoutMs = REQUEST_TIMEOUT_MS) {}

  /** For how long the brokers have been out of reach, be it only one that a reader or a writer needs. */
  get silenceMs(): number {
    return performance.now() - Math.min(this.answeredAtMs, ...this.waitingSinceMs.values());
  }

  /**
   * A broker that is merely slow gets the time that it needs: the time-out follows recent answers, and doubles each time
   * that it expires. `request` is null for the opening of a connection, which must soon be tried again in an outage.
   */
  timeoutMsOf(request: string | null): number {
    // Nothing is known yet of how long a name look-up and a handshake take here.
    if (this.openingMs === undefined && request === null) return REQUEST_TIMEOUT_MS;
    const doubled = this.silenceTimeoutMs * 2 ** (request === null ? 0 : (this.timeouts.get(request) ?? 0));
    const usual = Math.min(SLOWEST.factor * this.slowestMs, SLOWEST.maxTimeoutMs);
    const opening = request === null ? 2 * this.openingMs! : 0;
    return Math.round(Math.min(Math.max(doubled, usual, opening), REQUEST_TIMEOUT_MS));
  }

  opened(tookMs: number): void {
    this.openingMs = Math.min(tookMs, this.openingMs ?? tookMs);
  }

  answered(request: string, tookMs: number): void {
    this.answeredAtMs = performance.now();
    if (tookMs < this.silenceTimeoutMs) this.timeouts.delete(request);
    if (tookMs > this.slowestMs && !HELD_REQUESTS.includes(request)) this.slowest = { tookMs, atMs: this.answeredAtMs };
  }

  /** Closes the idle connections, each of which would else cost a time-out of its own, one after the other. */
  timedOut(request: string | null): void {
    if (request !== null) this.timeouts.set(request, (this.timeouts.get(request) ?? 0) + 1);
    for (const connection of this.connections) connection.closeIfIdle();
  }

  lost(router: object, sinceMs: number): void {
    if (!this.waitingSinceMs.has(router)) this.waitingSinceMs.set(router, sinceMs);
  }

  /** The router has got through again, or is closed. */
  settled(router: object): void {
    this.waitingSinceMs.delete(router);
  }

  private get slowestMs(): number {
    return this.slowest.tookMs / 2 ** ((performance.now() - this.slowest.atMs) / SLOWEST.halfLifeMs);
  }
}
