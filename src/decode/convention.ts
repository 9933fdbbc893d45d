/** One of two ways to write a column's values. The user names it, or the values that can be read only one way show it. */
export class Convention<Way extends string> {
  /** Whether a value has needed it that its column had yet to settle. */
  wasAsked = false;
  private readonly seen = new Set<Way>();

  /** `usual` applies where no value shows either way. */
  constructor(
    readonly named: Way | undefined,
    private readonly usual?: Way,
  ) {}

  observe(way: Way): void {
    this.seen.add(way);
  }

  /** How to read a value that could be read both ways; undefined if nothing tells. `likely` is its own best reading. */
  decide(likely?: Way): Way | undefined {
    if (this.named !== undefined) return this.named;
    this.wasAsked = true;
    if (this.seen.size === 0) return likely === this.usual ? likely : undefined;
    return this.seen.size === 1 ? [...this.seen][0] : undefined;
  }
}

export type DecimalMark = 'point' | 'comma';
export type DateOrder = 'dmy' | 'mdy';

/** How one file writes its values. Messages on a topic have none: they take the plain forms only. */
export interface FileStyle {
  readonly decimal: Convention<DecimalMark>;
  readonly dateOrder: Convention<DateOrder>;
}
