import { parentPort, workerData } from 'node:worker_threads';
import { TokenKey } from './token-key.js';
import { SEPARATOR } from './token-thread.js';

const key = new TokenKey(workerData as Uint8Array);

parentPort!.on('message', (cards: string) => {
  const tokens = cards.split(SEPARATOR).map((card) => key.tokenOf(card));
  parentPort!.postMessage(tokens.join(SEPARATOR));
});
