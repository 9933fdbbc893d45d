import * as dagre from '@dagrejs/dagre';

/**
 * @typedef {import('../../cards/records.js').CardRecord} CardRecord
 * @typedef {{ x: number, y: number }} Point
 * @typedef {{ width: number, height: number }} Size
 * @typedef {Point & Size} Box Its point is its middle.
 * @typedef {{ from: number, to: number }} Transfer Between two places in the list of cards.
 */

/** The time of a layout grows fast with its edges, and a hundred cards can have ten thousand. */
const MAX_TRANSFERS = 160;
/** Keeps a transfer back apart from the transfer there. */
const BACKWARD_DROP = 13;
const ARROW_LENGTH = 8;

/**
 * Places cards from left to right, in the direction of their transfers.
 * @param {readonly CardRecord[]} cards The nearest first.
 * @param {Size[]} sizes
 */
export function layOut(cards, sizes) {
  const places = new Map(cards.map(({ card }, at) => [card, at]));
  // A transfer to itself is drawn with its card.
  const all = cards.flatMap(({ card, transferredTo }, from) =>
    transferredTo.flatMap((next) => (next === card ? [] : (places.get(next) ?? []))).map((to) => ({ from, to })),
  );
  const transfers = mostTelling(all);

  // Named by place: dagre keeps nodes in plain objects, where a card "constructor" would be found already.
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 26, ranksep: 56, marginx: 28, marginy: 44 });
  // Where it must turn an edge of a loop around, dagre starts from the first node.
  const byLevel = [...cards.entries()].sort(([, a], [, b]) => (a.level ?? 0) - (b.level ?? 0));
  for (const [at] of byLevel) graph.setNode(`n${at}`, { ...sizes[at] });
  for (const { from, to } of transfers) graph.setEdge(`n${from}`, `n${to}`, {});
  dagre.layout(graph);

  const boxes = cards.map((_, at) => /** @type {Box} */ (graph.node(`n${at}`)));
  const columns = new Map(boxes.toSorted((a, b) => a.width - b.width).map(({ x, width }) => [x, width]));
  const lines = transfers.map(({ from, to }) => {
    const bends = /** @type {Point[]} */ (graph.edge(`n${from}`, `n${to}`).points).slice(1, -1);
    const [source, target] = /** @type {[Box, Box]} */ ([boxes[from], boxes[to]]);
    return { from, to, shape: shapeOf(source, bends, target, columns) };
  });
  return { size: /** @type {Size} */ (graph.graph()), boxes, lines, omittedTransfers: all.length - transfers.length };
}

/**
 * A line runs level through each column of cards and bends only between two, as dagre's own would cut through cards.
 * @param {Box} source
 * @param {Point[]} bends
 * @param {Box} target
 * @param {Map<number, number>} columns The width of each, by its middle.
 */
function shapeOf(source, bends, target, columns) {
  const heading = Math.sign(target.x - source.x);
  const drop = heading < 0 ? BACKWARD_DROP : 0;
  const sideOf = (/** @type {Point} */ { x }, /** @type {number} */ side) => x + (side * (columns.get(x) ?? 0)) / 2;
  let shape = `M${source.x + (heading * source.width) / 2} ${source.y + drop}`;
  /** @type {Point} */
  let last = source;
  for (const next of [...bends.filter(({ x }) => columns.has(x)), target]) {
    const [exit, entry] = [sideOf(last, heading), sideOf(next, -heading) - heading * ARROW_LENGTH];
    const middle = (exit + entry) / 2;
    shape += `H${exit}C${middle} ${last.y + drop} ${middle} ${next.y + drop} ${entry} ${next.y + drop}`;
    last = next;
  }
  return `${shape}H${target.x - (heading * target.width) / 2}`;
}

/**
 * First one transfer for each card that ties it to a nearer one, so that the picture stays in one piece.
 * @param {Transfer[]} transfers
 */
function mostTelling(transfers) {
  const farther = (/** @type {Transfer} */ { from, to }) => Math.max(from, to);
  const nearer = (/** @type {Transfer} */ { from, to }) => Math.min(from, to);
  const sorted = transfers.toSorted((a, b) => farther(a) - farther(b) || nearer(a) - nearer(b));
  const ties = sorted.filter((transfer, at) => at === 0 || farther(sorted[at - 1] ?? transfer) !== farther(transfer));
  return [...new Set([...ties, ...sorted])].slice(0, MAX_TRANSFERS);
}
