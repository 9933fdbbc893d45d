/** What the lanes have done between them, and whether they are to go on. */
export class Tally {
  readonly failures: object[] = [];
  private begun = 0;
  private readonly startedMs = Date.now();
  private readonly secondsByKind = new Map<string, number[]>();
  private readonly records: Record<string, number> = {};
  private readonly rounds = { all: 0, withTokens: 0, withStandbys: 0 };

  constructor(private readonly limits: { faults: number; minutes: number }) {}

  get seconds(): number {
    return Math.round((Date.now() - this.startedMs) / 1000);
  }

  get isOver(): boolean {
    return this.begun >= this.limits.faults || this.seconds >= this.limits.minutes * 60;
  }

  /** Gives the fault's number. */
  begin(): number {
    return ++this.begun;
  }

  survived(kind: string, seconds: number) {
    this.secondsByKind.set(kind, [...(this.secondsByKind.get(kind) ?? []), seconds]);
  }

  verified(records: Record<string, number>, { hasTokens, hasStandbys }) {
    for (const [topic, count] of Object.entries(records)) this.records[topic] = (this.records[topic] ?? 0) + count;
    this.rounds.all++;
    this.rounds.withTokens += Number(hasTokens);
    this.rounds.withStandbys += Number(hasStandbys);
  }

  toJSON() {
    const { seconds, rounds, records, failures } = this;
    const kinds = [...this.secondsByKind].sort(([, a], [, b]) => b.length - a.length);
    const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1].toFixed(1);
    return {
      faults: kinds.reduce((sum, [, times]) => sum + times.length, 0),
      seconds,
      kinds: Object.fromEntries(kinds.map(([kind, times]) => [kind, `${times.length}, median ${median(times)} s`])),
      rounds,
      records,
      failures,
    };
  }
}
