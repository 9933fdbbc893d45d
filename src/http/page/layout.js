import * as dagre from '@dagrejs/dagre';

/**
 * @typedef {import('../../cards/records.js').CardRecord} CardRecord
 * @typedef {{ x: number, y: number }} Point
 * @typedef {{ width: number, height: number }} Size
 * @typedef {{ from: number, to: number }} Transfer Between two places in the list of cards.
 */

/** The time of a layout grows fast with its edges, and a hundred cards can have ten thousand. */
const MAX_TRANSFERS = 160;

/**
 * Places cards from left to right, in the direction of their transfers.
 * @param {readonly CardRecord[]} cards The nearest first.
 * @param {Size[]} sizes
 */
export function layOut(cards, sizes) {
  const places = new Map(cards.map(({ card }, at) => [card, at]));
  const all = cards.flatMap(({ transferredTo }, from) =>
    transferredTo.flatMap((card) => places.get(card) ?? []).map((to) => ({ from, to })),
  );
  const transfers = mostTelling(all.filter(({ from, to }) => from !== to));

  // Named by place: dagre keeps nodes in plain objects, where a card "constructor" would be found already.
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 34, ranksep: 46, marginx: 28, marginy: 44 });
  // Where it must turn an edge of a loop around, dagre starts from the first node.
  const byLevel = [...cards.entries()].sort(([, a], [, b]) => (a.level ?? 0) - (b.level ?? 0));
  for (const [at] of byLevel) graph.setNode(`n${at}`, { ...sizes[at] });
  for (const { from, to } of transfers) graph.setEdge(`n${from}`, `n${to}`, {});
  dagre.layout(graph);

  return {
    size: /** @type {Size} */ (graph.graph()),
    boxes: cards.map((_, at) => /** @type {Point & Size} */ (graph.node(`n${at}`))),
    lines: transfers.map((transfer) => ({
      ...transfer,
      points: /** @type {Point[]} */ (graph.edge(`n${transfer.from}`, `n${transfer.to}`).points),
    })),
    omittedTransfers: all.filter(({ from, to }) => from !== to).length - transfers.length,
  };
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
