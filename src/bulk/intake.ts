import type { CardEvent } from '../cards/event.js';
import { MAX_SUCCESSORS } from '../cards/facts.js';
import { CardgraphError } from '../errors.js';
import type { DeadLetter } from '../pipeline/dead-letter.js';
import { hashOf } from '../pregel/partition.js';
import { BucketWriter } from './buckets.js';
import { writeEventRow, writeMention } from './event-rows.js';
import type { Spill } from '../spill.js';

/** The low bits of a card's hash choose its bucket. With this many, a bucket of 50 million cards has 200,000. */
export const BUCKET_BITS = 8;
const BUCKET_MASK = 2 ** BUCKET_BITS - 1;
/** Few enough for a processor's cache, and enough that half a billion transfers leave most below the limit. */
const COUNTERS = 2 ** 19;

/** Beyond this the counters overflow, and at twice as many so do the 32-bit places of the edges' ends. */
const MAX_EDGES = 500_000_000;

/** The first phase: it sorts checked events into buckets by the hash of their card, in the order of their arrival. */
export class Intake {
  events = 0;
  /** The events that have a target. */
  edges = 0;
  readonly rows: BucketWriter;
  /** Counts transfers by the hash of their card. Cards that share a counter only make it too high, which is safe. */
  private readonly transferCounts = new Uint16Array(COUNTERS);

  constructor(spill: Spill) {
    this.rows = new BucketWriter(spill, BUCKET_MASK + 1);
  }

  /**
   * Whether a card has too many successors shows only when its account is solved, long after the input is gone. So the
   * few events that could pass that limit take their dead letter along, which `letterOf` makes.
   */
  add(event: CardEvent, letterOf: () => DeadLetter): void {
    const hash = hashOf(event.card);
    const to = event.transfer?.to ?? null;
    let letter: string | null = null;
    if (to !== null) {
      const counter = hash % COUNTERS;
      if (this.transferCounts[counter]! < MAX_SUCCESSORS) this.transferCounts[counter]!++;
      else letter = JSON.stringify(letterOf());
      const targetHash = hashOf(to);
      writeMention(this.rows, targetHash & BUCKET_MASK, targetHash, this.edges, to);
    }
    writeEventRow(this.rows, hash & BUCKET_MASK, hash, this.edges, event, this.events++, letter);
    if (to !== null && ++this.edges > MAX_EDGES) throw tooManyEdges();
  }
}

function tooManyEdges(): CardgraphError {
  return new CardgraphError(
    'input_too_large',
    'A bulk build takes at most 500 million transfer events. Give it the present table and only recent events, or apply ' +
      'the events epoch by epoch, as "serve" and "load --batch-size" do.',
  );
}
