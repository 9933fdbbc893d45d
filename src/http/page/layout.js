import * as dagre from '@dagrejs/dagre';

/**
 * @typedef {{ x: number, y: number }} Point
 * @typedef {{ width: number, height: number }} Size
 * @typedef {Point & Size} Box Its point is its middle.
 * @typedef {{ from: number, to: number, label?: Size }} Arrow Between two places in the list of boxes.
 */

/** Keeps a transfer back apart from the transfer there. */
const BACKWARD_DROP = 13;
const ARROW_LENGTH = 8;

/**
 * Places boxes from left to right, in the direction of their arrows, and leaves room for the arrows' labels.
 * @param {(Size & { level: number })[]} sizes
 * @param {Arrow[]} arrows
 */
export function layOut(sizes, arrows) {
  // Named by place: dagre keeps nodes in plain objects, where a card "constructor" would be found already.
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 22, ranksep: 56, marginx: 28, marginy: 44 });
  // Where it must turn an edge of a loop around, dagre starts from the first node.
  const byLevel = [...sizes.entries()].sort(([, a], [, b]) => a.level - b.level);
  for (const [at, { width, height }] of byLevel) graph.setNode(`n${at}`, { width, height });
  for (const { from, to, label } of arrows) graph.setEdge(`n${from}`, `n${to}`, { ...label, labelpos: 'c' });
  dagre.layout(graph);

  const boxes = sizes.map((_, at) => /** @type {Box} */ (graph.node(`n${at}`)));
  const edges = arrows.map(
    ({ from, to }) => /** @type {Box & { points: Point[] }} */ (graph.edge(`n${from}`, `n${to}`)),
  );
  const labels = edges.filter((_, at) => arrows[at]?.label !== undefined);
  const columns = new Map([...boxes, ...labels].sort((a, b) => a.width - b.width).map(({ x, width }) => [x, width]));
  const lines = arrows.map(({ from, to }, at) => {
    const { x, y, points } = /** @type {(typeof edges)[number]} */ (edges[at]);
    const [source, target] = /** @type {[Box, Box]} */ ([boxes[from], boxes[to]]);
    return { shape: shapeOf(source, points.slice(1, -1), target, columns), labelAt: { x, y } };
  });
  return { size: /** @type {Size} */ (graph.graph()), boxes, lines };
}

/**
 * A line runs level through each column of cards or labels and bends only between two, as dagre's own would cut through cards.
 * @param {Box} source
 * @param {Point[]} bends
 * @param {Box} target
 * @param {Map<number, number>} columns The width of each, by its middle.
 */
function shapeOf(source, bends, target, columns) {
  const heading = Math.sign(target.x - source.x);
  const stops = bends.filter(({ x }) => columns.has(x));
  const drop = heading > 0 ? 0 : (stops[0] ?? source).y < source.y ? -BACKWARD_DROP : BACKWARD_DROP;
  const sideOf = (/** @type {Point} */ { x }, /** @type {number} */ side) => x + (side * (columns.get(x) ?? 0)) / 2;
  let last = { x: source.x, y: source.y + drop };
  let shape = `M${source.x + (heading * source.width) / 2} ${last.y}`;
  for (const next of [...stops, { x: target.x, y: target.y + drop }]) {
    const [exit, entry] = [sideOf(last, heading), sideOf(next, -heading) - heading * ARROW_LENGTH];
    const middle = (exit + entry) / 2;
    shape += `H${exit}C${middle} ${last.y} ${middle} ${next.y} ${entry} ${next.y}`;
    last = next;
  }
  return `${shape}H${target.x - (heading * target.width) / 2}`;
}
