import { CardgraphError } from '../errors.js';
import type { AuditAction } from '../audit.js';

export interface Request {
  /** The decoded value of the route's `:name` path parameter. */
  readonly parameter: string;
  /** The JSON object of a POST. Empty for a GET. */
  readonly body: Readonly<Record<string, unknown>>;
  /** Aborts when the client has gone. */
  readonly signal: AbortSignal;
  /** Records a look-up in the audit log, and throws if it cannot. Await it before reading a card. */
  readonly audit: (action: AuditAction, cards: readonly string[]) => Promise<void>;
}

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

export interface Route {
  readonly method: 'GET' | 'POST';
  /** The path pattern, which may end in a `:name`. Logs and metrics show it, since a real path may hold a card. */
  readonly path: string;
  /** Whether the route is served without a bearer token. */
  readonly isPublic?: boolean;
  /** What a client without the token gets with its 401, in place of an error in JSON. */
  readonly unauthorizedReply?: Reply;
  answer(request: Request): Reply | Promise<Reply>;
}

/** A failure that the client is told of, as `{code, message}`. */
export class HttpError extends CardgraphError {
  override readonly name: string = 'HttpError';
  headers: Reply['headers'] = {};

  constructor(
    readonly status: number,
    code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(code, message, options);
  }
}

export function badRequest(message: string): HttpError {
  return new HttpError(400, 'bad_request', message);
}

export function unavailable(message: string, options?: ErrorOptions): HttpError {
  return new HttpError(503, 'unavailable', message, options);
}

export function json(value: unknown, status = 200): Reply {
  return { status, headers: { 'content-type': 'application/json; charset=utf-8' }, body: `${JSON.stringify(value)}\n` };
}

export function withHeaders(reply: Reply, headers: Reply['headers']): Reply {
  return { ...reply, headers: { ...reply.headers, ...headers } };
}

export function wholeNumberIn({ body }: Request, field: string, least: number, most: number): number {
  const value = body[field];
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  throw badRequest(`The ${field} must be a whole number from ${least} to ${most}.`);
}

/** Parses a JSON body, or gives null if it is no object. The parser's error is dropped, as it quotes the text. */
export function parseObject(text: string): Record<string, unknown> | null {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' ? (value as Record<string, unknown> | null) : null;
  } catch {
    return null;
  }
}
