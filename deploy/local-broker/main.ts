// `npm run broker`: a broker to try things on, until Ctrl-C.
import { startBroker } from './index.js';

const broker = await startBroker();
console.log(`export CARDGRAPH_BROKERS=${broker.brokers}`);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void broker.stop().finally(() => process.exit()));
