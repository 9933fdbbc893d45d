import type { IncomingMessage } from 'node:http';
import type { Guard } from './guard.js';
import { badRequest, HttpError, parseObject, type Reply, type Request, type Route } from './route.js';

/** The largest request body. It lets one worker ask another for all the cards of the largest view. */
const MAX_BODY_BYTES = 4 * 2 ** 20;

/** The request's raw path. Parsing it as a URL would drop a card named `..`. */
function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?', 1)[0]!;
}

export function routeFor(message: IncomingMessage, routes: readonly Route[]): Route | undefined {
  const asked = pathOf(message);
  return routes.find(({ path }) => {
    const [start, parameter] = path.split(':');
    return parameter === undefined ? asked === path : asked.startsWith(start!);
  });
}

/** Checks a request and calls its route. The token is checked first, so a stranger cannot learn which routes exist. */
export async function dispatch(
  message: IncomingMessage,
  route: Route | undefined,
  guard: Guard,
  context: Pick<Request, 'signal' | 'audit'>,
): Promise<Reply> {
  guard.checkHost(message);
  if (!route?.isPublic && !guard.isAuthorized(message)) {
    if (route?.unauthorizedReply) return { ...route.unauthorizedReply, status: 401 };
    throw new HttpError(401, 'unauthorized', 'The bearer token is missing or wrong.');
  }
  if (route === undefined) throw new HttpError(404, 'route_unknown', 'There is no such route.');
  if ((message.method === 'HEAD' ? 'GET' : message.method) !== route.method) {
    throw new HttpError(405, 'wrong_method', `This route takes ${route.method}.`);
  }
  const body = route.method === 'POST' ? await readBody(message) : {};
  return route.answer({ parameter: parameterOf(message, route), body, ...context });
}

function parameterOf(message: IncomingMessage, { path }: Route): string {
  try {
    return path.includes(':') ? decodeURIComponent(pathOf(message).slice(path.indexOf(':'))) : '';
  } catch {
    throw badRequest('The path is not percent-encoded UTF-8.');
  }
}

async function readBody(message: IncomingMessage): Promise<Request['body']> {
  // This stops cross-site request forgery: a browser lets no other site send this content type.
  if (!/^application\/json\b/i.test(message.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'bad_request', 'The Content-Type must be application/json.');
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of message as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BODY_BYTES) throw new HttpError(413, 'too_large', `The body is over ${MAX_BODY_BYTES} bytes.`);
  const body = parseObject(Buffer.concat(chunks).toString());
  if (body === null) throw badRequest('The body must be a JSON object.');
  return body;
}
