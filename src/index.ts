export type { MaxBalance } from './cards/card.js';
export type { AccountRecord, CardChange, CardRecord } from './cards/records.js';
export { CardgraphError } from './errors.js';
export type { SaslLogin } from './kafka/login/settings.js';
export { CardProcessor, type CardInput, type CardProcessorOptions } from './library/card-processor.js';
export type { ApplyOptions, BatchResult, BatchStats, RejectedEvent, StorageOptions } from './library/batch.js';
export { serveCards, type ServeCardsOptions, type ServeOptions } from './library/serve.js';
export { serveGraph, type ServeGraphOptions } from './library/serve-graph.js';
