/** Past this a path is null, since those of a chain take its length squared. */
export const DEFAULT_MAX_PATH_HOPS = 5000;

export interface PathOptions {
  /** The longest path that is given, in edges: 5,000 by default. A longer one is null. */
  readonly maxPathHops?: number | undefined;
}

/** The steps before a vertex, each followed by a tab; null if too many. As text, it is shared and not copied. */
export type Trail = string | null;

export function extendTrail(trail: Trail, step: string, isWithinLimit: boolean): Trail {
  return trail !== null && isWithinLimit ? `${trail}${step}\t` : null;
}

export function pathOf(trail: Trail, last: string): string[] | null {
  return trail === null ? null : (trail + last).split('\t');
}
