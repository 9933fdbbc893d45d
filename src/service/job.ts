import type { LargeAccounts } from '../pipeline/large-accounts.js';
import type { Decode } from '../pipeline/ports.js';
import type { Change, Program } from '../pregel/program.js';
import type { Position, ReadRecord } from './ports.js';

/** A program, and the topics between which it runs. */
export interface TopicJob<State, Input> {
  readonly program: Program<State, Input, Change>;
  readonly inputs: readonly InputTopic<Input>[];
  /** Of the key with which the decoders make tokens, if they do. */
  readonly keyFingerprint?: string | undefined;
}

export interface ServedJob<State = unknown, Input = unknown> extends TopicJob<State, Input> {
  /** Names the consumer group, and starts each transactional id. */
  readonly prefix: string;
  readonly topics: OwnTopics;
  /** Sees every change that is to be published. */
  readonly largeAccounts?: LargeAccounts;
}

export interface InputTopic<Input> {
  readonly topic: string;
  readonly decode: Decode<ReadRecord, Input>;
  /** Keeps the records' keys and values out of dead letters. */
  readonly isSecret?: boolean;
  /** Records that become dead letters unread. */
  readonly rejected?: readonly Position[];
}

/** The topics that only the service writes. */
export interface OwnTopics {
  /** The output topic for each type of change that the program publishes, such as `card`, `account` or `vertex`. */
  readonly outputs: Readonly<Record<string, string>>;
  readonly deadLetters: string;
  /** The topic that backs the stores. Its partition count is the graph's. */
  readonly changelog: string;
  readonly exchange: string;
}

export function groupIdOf(prefix: string): string {
  return `${prefix}.service`;
}

export function transactionalIdOf(prefix: string, partition: number): string {
  return `${prefix}.service.${partition}`;
}
