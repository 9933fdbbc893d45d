import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { hostname } from 'node:os';
import { Subject } from 'rxjs';
import { CardgraphError, messageOf, Rejection, UsageError } from '../errors.js';
import type { AuditLog } from '../audit.js';
import type { Logger } from '../logger.js';
import { hostOf, isLoopback, urlOf, type Address } from './address.js';
import type { Credentials } from './client.js';
import { dispatch, routeFor } from './dispatch.js';
import { Guard } from './guard.js';
import { healthRoutes } from './health.js';
import { HttpError, json, withHeaders, unavailable, type Reply, type Request, type Route } from './route.js';

export interface HttpSettings extends Credentials {
  readonly address: Address;
  /** The certificate chain and its key, in PEM. Null serves plain HTTP. */
  readonly tls: { readonly cert: string; readonly key: string } | null;
  readonly auditLog: AuditLog;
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
  private readonly server: Server;
  /** The open connections. Node's own list leaves out those that have not finished a TLS handshake. */
  private readonly sockets = new Set<Socket>();

  private constructor(
    readonly settings: HttpSettings,
    private readonly guard: Guard,
    private readonly logger: Logger,
  ) {
    const options = { requestTimeout: REQUEST_TIMEOUT_MS, ...settings.tls };
    this.server = settings.tls === null ? createServer(options) : createTlsServer(options);
    this.server.on('request', (message, response) => void this.respond(message, response));
    this.server.on('connection', (socket) => this.sockets.add(socket.on('close', () => this.sockets.delete(socket))));
  }

  static async listen(settings: HttpSettings, logger: Logger): Promise<HttpServer> {
    const { address, token, advertisedUrl, tls } = settings;
    const url = urlOf(address, schemeOf(settings));
    const cannotListen = (cause: unknown): never => {
      const message = `Cannot listen on ${url} (${messageOf(cause)}). Choose another address with --http.`;
      throw new CardgraphError('cannot_listen', message, { cause });
    };
    const { address: ip } = await lookup(address.host).catch(cannotListen);
    if (!isLoopback(ip) && token === null) {
      throw new UsageError(
        `Other machines could read card data at ${url}. ` +
          'Set a token in CARDGRAPH_HTTP_TOKEN or with --http-token-file, or listen on 127.0.0.1.',
      );
    }
    const hosts = [url, advertisedUrl ?? []].flat().map(hostOf);
    const http = new HttpServer(settings, new Guard(token, isLoopback(ip) ? hosts : null), logger);
    await once(http.server.listen(address.port, ip), 'listening').catch(cannotListen);
    http.server.on('error', (error) => logger.error({ cause: messageOf(error) }, 'A connection was not accepted'));
    logger.info({ url: urlOf(http.bound, schemeOf(settings)), needsToken: token !== null }, 'Listening');
    if (!isLoopback(ip) && tls === null) {
      logger.warn('Without --http-tls-cert, the bearer token and card numbers cross the network unencrypted');
    }
    return http;
  }

  get advertisedUrl(): string {
    const { address, advertisedUrl, tls } = this.settings;
    const { host: ip, port } = this.bound;
    // A certificate is made out to the name that was given, and seldom to its address.
    const host = EVERY_ADDRESS.includes(ip) ? hostname() : tls === null ? ip : address.host;
    return advertisedUrl ?? urlOf({ host, port }, schemeOf(this.settings));
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    for (const socket of this.sockets) socket.destroy();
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
    const context = { signal: gone.signal, audit: this.auditFor(message) };
    const reply = await dispatch(message, route, this.guard, context).catch((error: unknown) =>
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

  /** All clients share one token, so a client is known by its address, and by what a proxy says of it. */
  private auditFor({ socket, headers }: IncomingMessage): Request['audit'] {
    const by = {
      address: socket.remoteAddress,
      forwardedFor: headers['x-forwarded-for']?.toString(),
      forwardedUser: headers['x-forwarded-user']?.toString(),
    };
    return (action, cards) =>
      this.settings.auditLog.record(action, cards, by).catch((cause: unknown) => {
        this.logger.error({ cause: messageOf(cause) }, 'A look-up was refused, as it could not be recorded');
        throw new HttpError(503, 'audit_failed', "The audit log cannot be written. The server's log says why.");
      });
  }

  private errorReply(error: unknown, route: string): Reply {
    if (error instanceof HttpError)
      return withHeaders(json({ code: error.code, message: error.message }, error.status), error.headers);
    if (error instanceof Rejection) return json({ code: error.code, message: error.message }, 400);
    this.logger.error({ route, err: error }, 'A request failed');
    return json({ code: 'internal', message: "The request failed. The server's log says why." }, 500);
  }
}

function schemeOf({ tls }: HttpSettings): 'http' | 'https' {
  return tls === null ? 'http' : 'https';
}
