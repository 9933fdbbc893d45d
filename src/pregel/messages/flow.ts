import type { Diffusion, DiffusionRules } from '../diffusion.js';
import { CombiningMailbox, forAllVertices, numbersOf, type Delivery, type Numbering, type Work } from './mailbox.js';
import type { Neighbours, Phase } from '../program.js';
import { withRoom } from '../typed-arrays.js';

/** Collects what other phases send to a diffusion, and then lets a `Flow` run it until it has died down. */
export class DiffusionMailbox<State> extends CombiningMailbox<State> {
  private flow: Flow<State> | undefined;

  override get hasWork(): boolean {
    return super.hasWork || this.flow?.hasWork === true;
  }

  override deliver(): Delivery<State> {
    if (super.hasWork) {
      const { recipients, inboxAt } = super.deliver();
      const flow = (this.flow = new Flow((this.phase as Diffusion<State>).rules, this.numbering));
      recipients.forEach((number, place) => flow.add(number, (inboxAt(place)[0] as number | undefined) ?? 0));
    }
    return this.flow!.deliver();
  }
}

const UNLISTED = -1;

/**
 * One run of a diffusion, on arrays. A vertex gets a slot in them when it is first sent to, and is visited once, to join.
 * From then on a superstep is two tight loops, which wait for memory far less than a walk through each vertex's objects.
 */
class Flow<State> {
  /** By vertex number, its slot plus one, or 0. */
  private slots: Int32Array = new Int32Array(0);
  private slotCount = 0;

  // By slot.
  private numbers = new Int32Array(0);
  private received = new Float64Array(0);
  private isQueued = new Uint8Array(0);
  private targetCounts = new Int32Array(0);
  /** Where its targets' slots start in `edges`. They are listed when it first sends. */
  private firstEdges = new Int32Array(0);
  /** A copy of each vertex's cells. It goes back to `homes` once the flow has died down. */
  private cells = new Float64Array(0);
  private readonly homes: number[][] = [];
  private readonly targets: Neighbours[] = [];

  private edges = new Int32Array(0);
  private edgeCount = 0;
  /** The slots that run next, in the order of their first message. */
  private queue = new Int32Array(0);
  private queueLength = 0;

  private readonly join: Phase<State, unknown>;

  constructor(
    private readonly rules: DiffusionRules<State>,
    private readonly numbering: Numbering,
  ) {
    this.join = { name: rules.name, compute: ({ state }) => this.admit(state) };
  }

  get hasWork(): boolean {
    return this.queueLength > 0;
  }

  add(number: number, amount: number): void {
    const slot = this.slotOf(number);
    this.received[slot] = amount;
    this.queue[this.queueLength++] = slot;
  }

  /** The recipients are those that have yet to join. A slot is queued as soon as it is given, so they are the last slots. */
  deliver(): Delivery<State> {
    const recipients = Array.from(this.numbers.subarray(this.homes.length, this.slotCount));
    return {
      phase: this.join,
      recipients,
      named: this.numbering.named,
      inboxAt: () => [],
      finish: (work) => this.sweep(work, recipients.length),
    };
  }

  private admit(state: State): void {
    const { rules } = this;
    const targets = rules.targetsOf(state);
    const home = rules.cellsOf(state);
    const slot = this.homes.push(home) - 1;
    this.targetCounts[slot] = targets.size;
    this.firstEdges[slot] = UNLISTED;
    for (let at = 0; at < rules.width; at++) this.cells[slot * rules.width + at] = home[at]!;
    this.targets.push(targets);
  }

  private sweep(work: Work, joined: number): void {
    const active = this.queue.slice(0, this.queueLength);
    const amounts = this.step(active, work.supersteps);
    for (let at = 0; at < active.length; at++) {
      if (amounts[at] !== 0 && this.firstEdges[active[at]!] === UNLISTED) this.listEdges(active[at]!);
    }
    work.activations += active.length - joined;
    work.messages += this.send(active, amounts);
    if (!this.hasWork) this.end();
  }

  private end(): void {
    const { cells, homes } = this;
    const { width } = this.rules;
    for (let slot = 0; slot < this.slotCount; slot++) {
      for (let at = 0; at < width; at++) homes[slot]![at] = cells[slot * width + at]!;
      this.slots[this.numbers[slot]!] = 0;
    }
    this.numbering.spares.push(this.slots);
  }

  /** Gives the amount that each active slot sends. */
  private step(active: Int32Array, superstep: number): Float64Array {
    const { rules, cells, received, isQueued, targetCounts } = this;
    const amounts = new Float64Array(active.length);
    for (let at = 0; at < active.length; at++) {
      const slot = active[at]!;
      amounts[at] = rules.step(cells, slot * rules.width, received[slot]!, targetCounts[slot]!, superstep);
      received[slot] = isQueued[slot] = 0;
    }
    return amounts;
  }

  /** Fills the queue anew, and gives the number of messages. */
  private send(active: Int32Array, amounts: Float64Array): number {
    const { edges, firstEdges, targetCounts, received, isQueued, queue } = this;
    let [length, messages] = [0, 0];
    for (let at = 0; at < active.length; at++) {
      const amount = amounts[at]!;
      if (amount === 0) continue;
      const first = firstEdges[active[at]!]!;
      const end = first + targetCounts[active[at]!]!;
      for (let edge = first; edge < end; edge++) {
        const target = edges[edge]!;
        received[target]! += amount;
        // Queues the target if it is new, without a branch that the processor would mispredict.
        queue[length] = target;
        length += 1 - isQueued[target]!;
        isQueued[target] = 1;
      }
      messages += end - first;
    }
    this.queueLength = length;
    return messages;
  }

  private listEdges(slot: number): void {
    const numbers = numbersOf(this.targets[slot]!, this.numbering);
    this.firstEdges[slot] = this.edgeCount;
    this.edges = withRoom(this.edges, this.edgeCount + numbers.length);
    for (const number of numbers) this.edges[this.edgeCount++] = this.slotOf(number);
  }

  private slotOf(number: number): number {
    if (number >= this.slots.length) this.slots = forAllVertices(this.slots, this.numbering);
    return (this.slots[number] ||= this.newSlot(number)) - 1;
  }

  /** Gives the slot plus one. */
  private newSlot(number: number): number {
    // `send` writes one place beyond the end of the queue.
    const room = this.slotCount + 2;
    if (room > this.numbers.length) {
      this.numbers = withRoom(this.numbers, room);
      this.cells = withRoom(this.cells, this.numbers.length * this.rules.width);
      this.received = withRoom(this.received, room);
      this.isQueued = withRoom(this.isQueued, room);
      this.targetCounts = withRoom(this.targetCounts, room);
      this.firstEdges = withRoom(this.firstEdges, room);
      this.queue = withRoom(this.queue, room);
    }
    this.numbers[this.slotCount] = number;
    return ++this.slotCount;
  }
}
