export { bfs } from './bfs.js';
export { components } from './components.js';
export type { Decimal } from './decimal.js';
export { hierarchy, type HierarchyPlace } from './hierarchy.js';
export { maxValue } from './max-value.js';
export { pageRank, type PageRankOptions } from './pagerank.js';
export { reachable, type ReachableOptions } from './reachable.js';
export { rollup, type Rollup, type RollupOptions } from './rollup.js';
export { shortestPaths, type ShortestPath } from './shortest-paths.js';
