import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { CardgraphError, messageOf, Rejection, UsageError } from '../../errors.js';
import type { RegistrySettings } from './registry-settings.js';
import type { Schema } from './schema.js';

interface Stored {
  readonly schema: string;
  readonly schemaType?: string | null;
  readonly references?: readonly { readonly name: string; readonly subject: string; readonly version: number }[] | null;
}

const REQUEST_TIMEOUT_MS = 10_000;
const BACKOFF_MS = { first: 100, most: 2000 };
const WARNING_INTERVAL_MS = 60_000;
/** The registry's own codes for a subject, version or schema that it lacks. A 404 without one is of a wrong URL. */
const NOT_FOUND = [40401, 40402, 40403];
/** Node's codes for a TLS handshake that a retry would not mend. */
const TLS_FAILURE = /CERT|SIGNATURE|^ERR_(SSL|TLS|OSSL)|^EPROTO$/;

/** Fetches schemas. It waits for a registry that is down, and fails only where waiting cannot help. */
export class RegistryClient {
  private readonly url: URL;
  readonly #auth: string | undefined;
  readonly #tls: RegistrySettings['tls'];

  constructor(
    { url, username, password, tls }: RegistrySettings,
    private readonly warn: (cause: string) => void,
  ) {
    if (!URL.canParse(url) || !/^https?:\/\//i.test(url)) {
      throw new UsageError('--schema-registry takes a URL that starts with http:// or https://.');
    }
    this.url = new URL(url);
    if (tls !== undefined && this.url.protocol !== 'https:') {
      throw new UsageError("The schema registry's TLS options need a URL that starts with https://.");
    }
    const user = username ?? decodeURIComponent(this.url.username);
    const secret = password ?? decodeURIComponent(this.url.password);
    if (!user && secret) throw new UsageError("The schema registry's password needs --schema-registry-username.");
    this.#auth = user ? `${user}:${secret}` : undefined;
    this.#tls = tls;
    this.url.username = this.url.password = '';
  }

  /** The schema with all that it refers to. It throws a `Rejection` if the registry lacks any of that. */
  async schema(id: number, signal?: AbortSignal): Promise<Schema> {
    const stored = await this.get(`schemas/ids/${id}`, signal);
    if (stored === null) {
      const advice = "--schema-registry must name the producer's registry, and the id must be in Confluent's framing.";
      throw new Rejection('unknown_schema', `The schema registry has no schema with the id ${id}. ${advice}`);
    }
    const imports: Schema['imports'][number][] = [];
    const seen = new Set<string>();
    const addImportsOf = async ({ references }: Stored): Promise<void> => {
      for (const { name, subject, version } of references ?? []) {
        if (seen.has(name)) continue;
        seen.add(name);
        const path = `subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`;
        const imported = await this.get(path, signal);
        if (imported === null) {
          const missing = `version ${version} of ${subject}, which the registry lacks`;
          throw new Rejection('unknown_schema', `The schema with the id ${id} refers to ${missing}.`);
        }
        await addImportsOf(imported);
        imports.push({ name, text: imported.schema });
      }
    };
    await addImportsOf(stored);
    return { format: stored.schemaType ?? 'AVRO', text: stored.schema, imports };
  }

  private async get(path: string, signal: AbortSignal | undefined): Promise<Stored | null> {
    let warnedAtMs = -Infinity;
    for (let backoffMs = BACKOFF_MS.first; ; backoffMs = Math.min(2 * backoffMs, BACKOFF_MS.most)) {
      try {
        return this.interpret(...(await this.request(path, signal)));
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof CardgraphError) throw error;
        const { code = '' } = error as NodeJS.ErrnoException;
        if (TLS_FAILURE.test(code)) {
          throw this.failure(`failed the TLS handshake (${code}). Check --schema-registry-tls-ca and -tls-cert`);
        }
        if (performance.now() - warnedAtMs >= WARNING_INTERVAL_MS) {
          warnedAtMs = performance.now();
          this.warn(`${this.url.origin}: ${messageOf(error) || code}`);
        }
      }
      await sleep(backoffMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
    }
  }

  private async request(path: string, signal: AbortSignal | undefined): Promise<[status: number, body: string]> {
    const url = new URL(`${this.url.pathname.replace(/\/+$/, '')}/${path}`, this.url);
    const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
    const headers = { accept: 'application/vnd.schemaregistry.v1+json, application/json' };
    const options = { ...this.#tls, auth: this.#auth, headers, signal, timeout: REQUEST_TIMEOUT_MS, agent: false };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = send(url, options, resolve).on('error', reject);
      request.on('timeout', () => request.destroy(new Error('it does not answer'))).end();
    });
    return [response.statusCode!, await readText(response)];
  }

  /** Null for what the registry lacks. An error other than a `CardgraphError` is worth a retry. */
  private interpret(status: number, body: string): Stored | null {
    if (status >= 500 || status === 408 || status === 429) throw new Error(`it answers with HTTP ${status}`);
    if (status === 401 || status === 403) {
      throw this.failure(`refuses the login (HTTP ${status}). Check --schema-registry-username and the password`);
    }
    const answer = parseAnswer(body);
    if (status === 200 && typeof answer?.schema === 'string') return answer as Stored;
    if (status === 404 && NOT_FOUND.includes(answer?.error_code as number)) return null;
    const advice = "Check the URL's path: Apicurio's ends in /apis/ccompat/v6 or v7";
    throw this.failure(`does not answer as Confluent's API does (HTTP ${status}). ${advice}`);
  }

  private failure(cause: string): CardgraphError {
    return new CardgraphError('registry_failed', `The schema registry at ${this.url.href} ${cause}.`);
  }
}

function parseAnswer(body: string): (Partial<Stored> & { readonly error_code?: unknown }) | null {
  try {
    return JSON.parse(body) as Partial<Stored> | null;
  } catch {
    return null;
  }
}
