import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { CardgraphError, messageOf } from '../errors.js';
import { KafkaError } from '../service/ports.js';
import { Contact } from './contact.js';
import { ConnectionLost, IssuerUnavailable } from './errors.js';
import { apiKeys, Connection, protocolOf, type Apis, type ApiVersions, type Protocol } from './kafkajs.js';
import type { Login } from './login/login.js';
import { addressText, type BrokerAddress, type KafkaSettings } from './settings.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** After a long computation, timers fire before the sockets are read. This lets an answer that has come be seen. */
const LAST_LOOK_MS = 25;
const KEEP_ALIVE_MS = 60_000;
/** The share of a session that is left when we log in again. kafkajs's fixed 10 s is all of a short session. */
const SESSION_MARGIN = 0.2;

// kafkajs logs whole SASL exchanges at its debug level, and every error that we are about to retry.
const ignore = (): void => undefined;
const SILENT = { namespace: (): object => SILENT, debug: ignore, info: ignore, warn: ignore, error: ignore };

/** One socket to one broker, opened by its first request. After any failure it is dead, and a new one must be made. */
export class BrokerConnection {
  private readonly connection: Connection;
  private readonly waiting = new Set<(error: Error) => void>();
  private socket: Socket | undefined;
  private opened: Promise<ApiVersions> | undefined;
  private failure: Error | undefined;
  private hasAnswered = false;
  /** When bytes last arrived, or else when a request ended the connection's idleness. */
  private quietSinceMs = 0;

  constructor(
    private readonly address: BrokerAddress,
    private readonly settings: KafkaSettings,
    private readonly login: Login | undefined,
    private readonly contact = new Contact(),
    /** Hears that requests were lost with the connection, and since when it had been quiet. */
    private readonly onLoss?: (quietSinceMs: number) => void,
  ) {
    this.connection = new Connection({
      ...address,
      clientId: 'cardgraph',
      sasl: login && { ...login.sasl },
      logger: SILENT,
      connectionTimeout: CONNECT_TIMEOUT_MS,
      // Its check wakes ten times a second, and leaves a timed-out socket in use.
      enforceRequestTimeout: false,
      socketFactory: ({ onConnect }) => this.openSocket(onConnect),
    });
    stopIdleTimer(this.connection);
    contact.connections.add(this);
  }

  get isDead(): boolean {
    return this.failure !== undefined;
  }

  /** How long a request of this kind may be met with silence, unless its caller says otherwise. */
  timeoutMsOf(name: keyof typeof apiKeys): number {
    return this.contact.timeoutMsOf(name);
  }

  /** Error codes in the response are left for the caller to check. */
  call<Name extends keyof Apis>(name: Name, fields: Apis[Name][0], timeoutMs?: number): Promise<Apis[Name][1]> {
    return this.send(name, (version) => protocolOf(name, version, fields), timeoutMs);
  }

  /** `build` is told the newest version of this request that the broker knows. */
  async send<Response>(
    name: keyof typeof apiKeys,
    build: (brokerVersion: number) => Protocol<Response>,
    timeoutMs = this.timeoutMsOf(name),
  ): Promise<Response> {
    const brokerVersion = await this.versionOf(name, timeoutMs);
    const protocol = brokerVersion < 0 ? undefined : build(brokerVersion);
    if (!protocol || protocol.request.apiVersion > brokerVersion) {
      throw new KafkaError('kafka_failed', `${this.name} lacks the ${name} request of Kafka 2.1 and newer.`);
    }
    this.login?.tokens?.refreshIfDue();
    return this.withTimeout(name, timeoutMs, async () => {
      const sentMs = performance.now();
      if (this.login && !this.connection.isAuthenticated()) await this.logIn();
      const response = await this.roundTrip(protocol);
      this.contact.answered(name, performance.now() - sentMs);
      return response;
    });
  }

  /** The newest version of a request that the broker knows, or -1. */
  async versionOf(name: keyof typeof apiKeys, timeoutMs = CONNECT_TIMEOUT_MS): Promise<number> {
    const openTimeoutMs = Math.min(timeoutMs, CONNECT_TIMEOUT_MS, this.contact.timeoutMsOf(null));
    this.opened ??= this.withTimeout(null, openTimeoutMs, async () => {
      const startedMs = performance.now();
      const versions = await this.open();
      this.contact.opened(performance.now() - startedMs);
      return versions;
    });
    return (await this.opened)[apiKeys[name]]?.maxVersion ?? -1;
  }

  /** Rejects all requests at once. kafkajs's `disconnect` would wait for them, a long poll or a join included. */
  close(reason: Error): void {
    this.failure ??= reason;
    this.contact.connections.delete(this);
    for (const reject of this.waiting) reject(this.failure);
    this.connection.requestQueue.destroy();
    // With an error, so that kafkajs drops its own requests and its timer for connecting.
    this.socket?.destroy(reason);
  }

  closeIfIdle(): void {
    if (this.waiting.size === 0 && this.hasAnswered) this.lose('another connection has gone silent');
  }

  private get name(): string {
    return addressText(this.address);
  }

  private async open(): Promise<ApiVersions> {
    // Without a token there is no point in troubling the broker.
    await this.login?.tokens?.current();
    if (this.failure) throw this.failure;
    await this.connection.connect();
    // Authentication would begin with the first request other than this one, and needs the versions.
    const { apiVersions } = await this.roundTrip(protocolOf('ApiVersions', 2, {}));
    this.hasAnswered = true;
    const versions = Object.fromEntries(apiVersions.map((api) => [api.apiKey, api]));
    this.connection.setVersions(versions);
    this.connection.setSupportAuthenticationProtocol(true);
    await this.logIn().catch((error: unknown) => {
      if (error instanceof CardgraphError || error instanceof ConnectionLost) throw error;
      throw new KafkaError(
        'access_denied',
        `${this.name} refused the login (${messageOf(error)}). ${this.login?.advice}`,
      );
    });
    return versions;
  }

  /**
   * Also renews a session on the open connection (KIP-368). If the broker refuses that, the connection counts as lost,
   * and the next one's first login tells whether the refusal stands.
   */
  private async logIn(): Promise<void> {
    await this.connection.authenticate();
    this.connection.reauthenticationThreshold = Math.floor(SESSION_MARGIN * this.connection.sessionLifetime.toNumber());
  }

  private roundTrip<Response>({ request, response }: Protocol<Response>): Promise<Response> {
    // kafkajs's `parse` throws for the first partition with an error, and loses the results of the others.
    return this.connection.send({ request, response: { ...response, parse: (data) => data } });
  }

  /** The time-out is for silence, so a long answer may take longer. `request` is null while the connection opens. */
  private withTimeout<T>(request: string | null, timeoutMs: number, work: () => Promise<T>): Promise<T> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise<T>((resolve, reject) => {
      const expire = (isLastLook: boolean): void => {
        const leftMs = timeoutMs - this.silenceMs;
        if (leftMs > 0) timer = setTimeout(expire, leftMs, false);
        else if (!isLastLook) timer = setTimeout(expire, LAST_LOOK_MS, true);
        else {
          this.lose(`no answer in ${timeoutMs} ms`);
          this.contact.timedOut(request);
        }
      };
      let timer = setTimeout(expire, timeoutMs, false);
      if (this.waiting.size === 0) this.quietSinceMs = performance.now();
      const forget = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      const fail = (error: Error): void => {
        forget();
        reject(error);
      };
      this.waiting.add(fail);
      work()
        .then(resolve, (error: unknown) =>
          error instanceof CardgraphError || error instanceof IssuerUnavailable
            ? this.close(error)
            : this.lose(messageOf(error)),
        )
        .finally(forget);
    });
  }

  /** A throttle is no silence. A new connection would evade the quota, and earn a longer throttle. */
  private get silenceMs(): number {
    return Math.min(performance.now() - this.quietSinceMs, Date.now() - this.connection.requestQueue.throttledUntil);
  }

  private openSocket(onConnect: () => void): Socket {
    const { tls } = this.settings;
    const servername = isIP(this.address.host) ? undefined : this.address.host;
    const socket = tls
      ? connectTls({ ...this.address, servername, ...tls }, onConnect)
      : connectTcp(this.address, onConnect);
    // kafkajs leaves Nagle's algorithm on, which holds back the end of a request.
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on('data', () => (this.quietSinceMs = performance.now()));
    socket.on('end', () => this.lose('it closed the connection'));
    socket.on('error', (error: NodeJS.ErrnoException & { reason?: string }) => {
      const isNetworkFault = !tls || error.syscall !== undefined || /^(E[A-Z]+|ERR_SOCKET.*)$/.test(error.code ?? '');
      // Once the broker has answered, the certificates are good, and an error of TLS is damage on the way.
      if (isNetworkFault || this.hasAnswered) return this.lose(error.code ?? error.message);
      const advice = 'Check that this port speaks TLS, and check --tls-ca, --tls-cert and --tls-key.';
      const reason = error.reason ?? error.message;
      this.close(new KafkaError('access_denied', `TLS with ${this.name} failed (${reason}). ${advice}`));
    });
    return (this.socket = socket);
  }

  private lose(reason: string): void {
    if (!this.isDead && this.waiting.size > 0) this.onLoss?.(this.quietSinceMs);
    this.close(new ConnectionLost(`${this.name}: ${reason}`));
  }
}

/** After its first response, a kafkajs connection re-arms a 1 ms timer for ever. Only throttled requests need it. */
function stopIdleTimer({ requestQueue }: Connection): void {
  const schedule = requestQueue.scheduleCheckPendingRequests.bind(requestQueue);
  requestQueue.scheduleCheckPendingRequests = () => {
    if (requestQueue.pending.length > 0) schedule();
  };
}
