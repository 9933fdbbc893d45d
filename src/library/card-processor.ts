import type { Card } from '../cards/card.js';
import { readCardId } from '../decode/card-id.js';
import { FieldNames } from '../decode/field-names.js';
import { futureCheck, type FutureCheck } from '../decode/future.js';
import { fieldsOf, readEvent } from '../decode/read-event.js';
import { NumberText } from '../decode/values.js';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import type { AccountRecord, CardChange, CardRecord } from '../cards/records.js';
import { readCard, StoredCard } from '../cards/queries/stored-cards.js';
import { Rejection } from '../errors.js';
import { optionNames, warnOfUnknown } from '../graph/options.js';
import type { ApplyOptions, BatchResult, StorageOptions } from './batch.js';
import { checkBatch, Runner, signalOf } from './runner.js';
import { TokenKey } from '../decode/tokens/token-key.js';
import { discreetly, idsOf, tokeniser, type Tokenise } from '../decode/tokens/tokenise.js';

/** A number serves only below 2^53, where it still has all its digits. */
export type CardNumber = string | number | bigint;

/** A transfer or a balance, with the fields that it has on Kafka. One with both is both. */
export interface CardInput {
  readonly card: CardNumber;
  readonly transferredTo?: CardNumber | null | undefined;
  readonly balance?: string | number | bigint | null | undefined;
  readonly currency?: string | null | undefined;
  readonly at?: string | number | Date | null | undefined;
  readonly op?: 'retract' | 'replace' | 'erase' | 'restate' | null | undefined;
}

export interface CardProcessorOptions extends StorageOptions {
  /** Replaces each card by its token under the key in this file. Look-ups then take a card or a token. */
  readonly tokenKeyFile?: string | undefined;
  /** How far an event's `at` may lie after now; 366 days by default. */
  readonly futureMarginDays?: number | undefined;
}

const OPTIONS = optionNames<CardProcessorOptions>({
  store: true,
  partitions: true,
  cacheBytes: true,
  tokenKeyFile: true,
  futureMarginDays: true,
});

/** Resolves cards into accounts within this process. Its stores are those of `cardgraph load`. */
export class CardProcessor {
  private readonly names = new FieldNames();
  private readonly tokenise: Tokenise;

  private constructor(
    private readonly runner: Runner<Card, CardEvent, CardChange>,
    private readonly key: TokenKey | null,
    private readonly checkFuture: FutureCheck,
  ) {
    this.tokenise = tokeniser(key, (message) => process.emitWarning(message, 'CardgraphWarning'));
  }

  static async open(options: CardProcessorOptions = {}): Promise<CardProcessor> {
    warnOfUnknown('CardProcessor.open', options, OPTIONS);
    const key = options.tokenKeyFile === undefined ? null : TokenKey.read(options.tokenKeyFile);
    const checkFuture = futureCheck(options.futureMarginDays);
    return new CardProcessor(await Runner.open(cardProgram, options, key?.fingerprint), key, checkFuture);
  }

  /** Applies a batch in order, and commits it whole. Calls take effect in the order in which they were made. */
  async apply(events: Iterable<CardInput>, options?: ApplyOptions): Promise<BatchResult<CardChange>> {
    const signal = signalOf(options);
    const batch = checkBatch(events, (event) =>
      discreetly(this.key, () => this.tokenise(this.checkFuture(readEvent(fieldsOf(asWritten(event), this.names))))),
    );
    return this.runner.enqueue(() => this.runner.apply(batch, signal && { signal }), signal);
  }

  /** Undefined if no event has named the card. */
  card(card: CardNumber): Promise<CardRecord | undefined> {
    return this.runner.enqueue(() => this.find(card)?.record);
  }

  /** The account that the card belongs to. */
  account(card: CardNumber): Promise<AccountRecord | undefined> {
    return this.runner.enqueue(() => {
      const member = this.find(card);
      return member && readCard(this.runner.committed, member.record.account)!.accountRecord!;
    });
  }

  /** Streams every card's record, in no set order. Apply no batch until it has ended. */
  cards(): AsyncGenerator<CardRecord> {
    return this.scan((card) => card.record);
  }

  /** The same for accounts. */
  accounts(): AsyncGenerator<AccountRecord> {
    return this.scan((card) => card.accountRecord);
  }

  /** Waits for the batches under way. */
  close(): Promise<void> {
    return this.runner.close();
  }

  private find(card: CardNumber): StoredCard | undefined {
    const given = discreetly(this.key, () => readCardId(asText(card)));
    const ids = given === null ? [] : idsOf(given, this.key);
    return ids.map((id) => readCard(this.runner.committed, id)).find((found) => found !== undefined);
  }

  private async *scan<Item>(pick: (card: StoredCard) => Item | null): AsyncGenerator<Item> {
    for await (const chunk of this.runner.scan((id, text, storage) => pick(new StoredCard(id, text, storage)))) {
      yield* chunk;
    }
  }
}

/** The event as the decoder would have it from JSON. */
function asWritten(event: unknown): Record<string, unknown> {
  if (typeof event !== 'object' || event === null || Array.isArray(event)) {
    throw new Rejection('not_an_object', 'The event is not an object.');
  }
  return Object.fromEntries(Object.entries(event).map(([name, value]) => [name, asText(value)]));
}

function asText(value: unknown): unknown {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? String(value) : value.toISOString();
  if (typeof value === 'bigint') return new NumberText(String(value));
  if (typeof value !== 'number') return value;
  // Past 2^53 its last digits are made up. With an exponent, the decoder refuses it as a card.
  return new NumberText(Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value));
}
