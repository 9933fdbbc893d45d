import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { Subject } from 'rxjs';
import { CardgraphError, messageOf, Rejection, UsageError } from '../errors.js';
import type { Logger } from '../logger.js';
import { hostOf, isLoopback, urlOf, type Address } from './address.js';
import { dispatch, routeFor } from './dispatch.js';
import { Guard } from './guard.js';
import { healthRoutes } from './health.js';
import { HttpError, json, unavailable, type Reply, type Route } from './route.js';

export interface HttpSettings {
  readonly address: Address;
  readonly token: string | null;
  /** Where others reach this server, if not at its address. */
  readonly advertisedUrl: string | null;
}

export interface AnsweredRequest {
  readonly route: string;
  readonly status: number;
}

const EVERY_ADDRESS = ['0.0.0.0', '::'];
const REQUEST_TIMEOUT_MS = 30_000;

const COMMON_HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

const WHILE_STARTING: readonly Route[] = [
  ...healthRoutes(() => 'starting'),
  { method: 'GET', path: '/:any', answer: () => Promise.reject(unavailable('The server is starting.')) },
];

/** The HTTP server. It listens before it has routes, as probes start early and a worker needs its URL to join. */
export class HttpServer {
  routes = WHILE_STARTING;
  readonly answered = new Subject<AnsweredRequest>();
  private readonly server: Server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS },
    (message, response) => void this.respond(message, response),
  );

  private constructor(
    readonly settings: HttpSettings,
    private readonly guard: Guard,
    private readonly logger: Logger,
  ) {}

  static async listen(settings: HttpSettings, logger: Logger): Promise<HttpServer> {
    const { address, token, advertisedUrl } = settings;
    const cannotListen = (cause: unknown): never => {
      const message = `Cannot listen on ${urlOf(address)} (${messageOf(cause)}). Choose another address with --http.`;
      throw new CardgraphError('cannot_listen', message, { cause });
    };
    const { address: ip } = await lookup(address.host).catch(cannotListen);
    if (!isLoopback(ip) && token === null) {
      throw new UsageError(
        `Other machines could read card data at ${urlOf(address)}. ` +
          'Set a token in CARDGRAPH_HTTP_TOKEN or with --http-token-file, or listen on 127.0.0.1.',
      );
    }
    const hosts = [urlOf(address), advertisedUrl ?? []].flat().map(hostOf);
    const http = new HttpServer(settings, new Guard(token, isLoopback(ip) ? hosts : null), logger);
    await once(http.server.listen(address.port, ip), 'listening').catch(cannotListen);
    http.server.on('error', (error) => logger.error({ cause: messageOf(error) }, 'A connection was not accepted'));
    logger.info({ url: urlOf(http.bound), needsToken: token !== null }, 'Listening');
    return http;
  }

  get advertisedUrl(): string {
    const { host, port } = this.bound;
    return this.settings.advertisedUrl ?? urlOf({ host: EVERY_ADDRESS.includes(host) ? hostname() : host, port });
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    this.server.closeAllConnections();
    await closed;
  }

  private get bound(): Address {
    const { address, port } = this.server.address() as AddressInfo;
    return { host: address, port };
  }

  private async respond(message: IncomingMessage, response: ServerResponse): Promise<void> {
    const gone = new AbortController();
    response.on('close', () => gone.abort());
    const route = routeFor(message, this.routes);
    const name = route?.path ?? 'unknown';
    const reply = await dispatch(message, route, this.guard, gone.signal).catch((error: unknown) =>
      gone.signal.aborted ? null : this.errorReply(error, name),
    );
    if (reply === null) return;

    const { status, headers, body } = reply;
    if (status === 401) response.setHeader('www-authenticate', 'Bearer');
    if (status === 405 && route) response.setHeader('allow', route.method === 'GET' ? 'GET, HEAD' : route.method);
    if (status === 503) response.setHeader('retry-after', 1);
    response.writeHead(status, { ...COMMON_HEADERS, ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
    this.logger.debug({ route: name, status }, 'Answered');
    this.answered.next({ route: name, status });
  }

  private errorReply(error: unknown, route: string): Reply {
    if (error instanceof HttpError) return json({ code: error.code, message: error.message }, error.status);
    if (error instanceof Rejection) return json({ code: error.code, message: error.message }, 400);
    this.logger.error({ route, err: error }, 'A request failed');
    return json({ code: 'internal', message: "The request failed. The server's log says why." }, 500);
  }
}
