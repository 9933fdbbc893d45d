import type { Command } from 'commander';

export interface CommandEntry {
  readonly summary: string;
  /** Imported only when the command is named, so that none pays for another's Kafka or database client. */
  readonly module: () => Promise<{ define(command: Command): void }>;
}

export const COMMANDS: Readonly<Record<string, CommandEntry>> = {
  load: { summary: 'apply files of events to a store', module: () => import('./load.js') },
  export: { summary: "write a store's results", module: () => import('./export.js') },
  show: { summary: "draw a card's account", module: () => import('./show.js') },
  browse: { summary: 'serve the page and look-ups from a store', module: () => import('./browse.js') },
  topics: { summary: 'create or check the Kafka topics', module: () => import('./topics.js') },
  publish: { summary: 'send files of events to the input topics', module: () => import('./publish.js') },
  backfill: { summary: 'start a new prefix from files and topics, in bulk', module: () => import('./backfill.js') },
  serve: { summary: 'run a worker of the service on Kafka', module: () => import('./serve.js') },
  replay: { summary: 'build a store from a range of the input topics', module: () => import('./replay.js') },
  verify: { summary: 'recompute all results, and list what differs', module: () => import('./verify.js') },
  'rewrite-changelog': {
    summary: "write a damaged changelog anew from the workers' stores",
    module: () => import('./rewrite-changelog.js'),
  },
  token: { summary: "print cards' tokens", module: () => import('./token.js') },
  erase: { summary: 'erase cards from a store or a service', module: () => import('./erase.js') },
  compact: { summary: "rid a store's files of what was erased", module: () => import('./compact.js') },
  vault: { summary: 'feed a Data Vault in PostgreSQL', module: () => import('./vault.js') },
  graph: { summary: 'run a graph algorithm on edge lists', module: () => import('./graph.js') },
};
