import { messageOf } from '../errors.js';
import { KafkaError, type KafkaPorts } from '../service/ports.js';
import { KafkaAdmin } from './admin.js';
import { Contact } from './contact.js';
import { IdempotentAppender } from './producer/appender.js';
import { ClassicGroup } from './consumer/group.js';
import { CommittedReader } from './consumer/reader.js';
import { IssuerUnavailable } from './errors.js';
import { openLogin } from './login/login.js';
import { Router, type Client } from './router.js';
import { parseBrokers, type KafkaSettings } from './settings.js';
import { openWriter } from './producer/writer.js';

const CONNECT_TIMEOUT_MS = 5000;

/** Resolves when a broker has answered, and has accepted our credentials. */
export async function connectKafka(settings: KafkaSettings): Promise<KafkaPorts> {
  const addresses = parseBrokers(settings.brokers);
  const login = settings.sasl && (await openLogin(settings.sasl, settings.logger));
  const contact = new Contact(settings.silenceTimeoutMs);
  const client: Client = { settings, login, addresses, routers: new Set(), contact };
  let isClosed = false;
  const openRouter = (): Router => {
    const router = new Router(client);
    if (isClosed) router.close();
    return router;
  };
  await checkReachable(openRouter(), client);
  return {
    admin: new KafkaAdmin(new Router(client, { followsRecreatedTopics: true })),
    openReader: (from, options) => new CommittedReader(openRouter(), from, options),
    openWriter: (transactionalId, options) => openWriter(openRouter(), transactionalId, options),
    openAppender: () => new IdempotentAppender(openRouter()),
    openGroup: (groupId, options) => new ClassicGroup(openRouter, groupId, options),
    silenceMs: () => contact.silenceMs,
    close: () => {
      isClosed = true;
      login?.tokens?.close();
      for (const router of client.routers) router.close();
      return Promise.resolve();
    },
  };
}

async function checkReachable(router: Router, { settings, login }: Client): Promise<void> {
  const { brokers, connectTimeoutMs = CONNECT_TIMEOUT_MS } = settings;
  try {
    await router.retry(async () => login?.tokens?.current());
    await router.retry(() => router.metadata([], connectTimeoutMs), connectTimeoutMs);
  } catch (error) {
    if (!(error instanceof KafkaError) || error.code !== 'broker_unreachable') throw error;
    if (error.cause instanceof IssuerUnavailable) throw error;
    throw new KafkaError(
      'broker_unreachable',
      `Cannot reach Kafka at ${brokers} (${messageOf(error.cause)}). Check that it is running, that --brokers is right, ` +
        'and whether it needs --tls or --sasl-mechanism.',
    );
  } finally {
    router.close();
  }
}
