/** The default limit on a path, beyond which it is null: all paths of a chain together take its length squared. */
export const DEFAULT_MAX_PATH_HOPS = 5000;

export interface PathOptions {
  /** The longest path that is given, in edges: 5,000 by default. A longer one is null. */
  readonly maxPathHops?: number | undefined;
}

/** The path up to a vertex, each step followed by a tab; null if too long. As text, its prefixes are not copied. */
export type Trail = string | null;

export function extendTrail(trail: Trail, step: string, isWithinLimit: boolean): Trail {
  return trail !== null && isWithinLimit ? `${trail}${step}\t` : null;
}

export function pathOf(trail: Trail, last: string): string[] | null {
  return trail === null ? null : (trail + last).split('\t');
}
