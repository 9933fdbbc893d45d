import { UsageError } from '../../errors.js';

const MALFORMED_URL =
  '--postgres takes a URL such as postgres://USER:PASSWORD@HOST:5432/DATABASE, ' +
  'with special characters in the password percent-encoded.';

/** An @ after the host means that a raw / or ? cut the password short, and that its rest would be shown as a name. */
const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?([^/?#@]*)(?:\/([^?@]*))?(?:\?(.*))?$/s;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;

/**
 * Reads a connection URL into libpq's parameters. It is no web URL: it may list several hosts, and a + is no space.
 * An error never quotes it, since it may hold a password.
 */
export function parseUrl(url: string): Map<string, string> {
  const [, user, password, servers = '', dbname, query = ''] = URL_PARTS.exec(url) ?? malformed();
  const places = servers.split(',').map((server) => HOST_AND_PORT.exec(server) ?? malformed());
  const host = places.map(([, bracketed, plain]) => bracketed ?? plain).join();
  const port = places.map((place) => place[3]).join();
  const parts = Object.entries({ user, password, host, port, dbname });
  const parameters = new Map(parts.flatMap(([name, value]) => (value ? [[name, decode(value)]] : [])));
  for (const pair of query.split('&').filter(Boolean)) {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(pair) ?? malformed();
    parameters.set(name!, decode(value!));
  }
  return parameters;
}

function decode(text: string): string {
  try {
    return text.includes('%00') ? malformed() : decodeURIComponent(text);
  } catch {
    return malformed();
  }
}

function malformed(): never {
  throw new UsageError(MALFORMED_URL);
}
