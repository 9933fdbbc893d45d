// `npm run debezium`: a database, Kafka Connect with Debezium, and a schema registry to try things on, until Ctrl-C.
import { startBroker } from '../local-broker/index.js';
import { startDebezium } from './index.js';

const broker = await startBroker();
const { postgres, connect, registry, stop } = await startDebezium(broker.brokers, { registry: true }).catch(
  (error: unknown) => broker.stop().then(() => Promise.reject(error)),
);
console.log(`export CARDGRAPH_BROKERS=${broker.brokers} CARDGRAPH_SCHEMA_REGISTRY=${registry!.url}`);
console.log(`export DATABASE_URL=${postgres.url} CONNECT_URL=${connect.url} APICURIO_URL=${registry!.nativeUrl}`);
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => void Promise.all([stop(), broker.stop()]).finally(() => process.exit()));
}
