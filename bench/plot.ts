import { median, round } from './figures.js';

const NAMES = { leveldb: 'bare LevelDB', duckdb: 'DuckDB', graphx: 'GraphX', differential: 'differential' };
const MEASURES = [
  { field: 'updateMs', title: 'Update of 1,000 events', unit: 'ms', divisor: 1, decades: 6 },
  { field: 'loadMs', title: 'Load', unit: 's', divisor: 1000, decades: 3 },
];
const [PANEL_WIDTH, LABEL_WIDTH, AXIS_WIDTH, ROW_HEIGHT, PANEL_HEIGHT] = [440, 105, 270, 24, 190];

/** An SVG with a row of panels for each size. Dots are medians, and lines span the runs. */
export function plot(runsBySize) {
  const sizes = Object.entries(runsBySize);
  const panels = sizes.flatMap(([cards, runs], row) =>
    MEASURES.map((measure, column) => {
      const place = `translate(${column * PANEL_WIDTH} ${row * PANEL_HEIGHT})`;
      return `<g transform="${place}">\n${panel(Number(cards), runs, measure).join('\n')}\n</g>`;
    }),
  );
  const box = `viewBox="0 0 ${MEASURES.length * PANEL_WIDTH} ${sizes.length * PANEL_HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${box} font-family="sans-serif" font-size="12" fill="#24292f">
<rect width="100%" height="100%" fill="#fff"/>\n${panels.join('\n')}\n</svg>\n`;
}

function panel(cards, runs, { field, title, unit, divisor, decades }) {
  const xOf = (value) => Math.round(LABEL_WIDTH + (AXIS_WIDTH * Math.max(0, Math.log10(value))) / decades);
  const bottom = 36 + Object.keys(runs).length * ROW_HEIGHT;
  const grid = Array.from({ length: decades + 1 }, (_, power) => {
    const [x, label] = [xOf(10 ** power), (10 ** power).toLocaleString('en', { notation: 'compact' })];
    return `<path d="M${x} 34V${bottom}" stroke="#e1e4e8"/>${text(x, bottom + 14, label, 'text-anchor="middle"')}`;
  });
  const dots = Object.entries(runs).map(([name, own], at) => {
    const values = own.map((run) => run[field] / divisor);
    const [least, most, y] = [xOf(Math.min(...values)), xOf(Math.max(...values)), 48 + at * ROW_HEIGHT];
    const colour = name === 'cardgraph' ? '#0969da' : '#6e7781';
    return (
      text(LABEL_WIDTH - 12, y + 4, NAMES[name] ?? name, 'text-anchor="end"') +
      `<path d="M${least} ${y}H${most}" stroke="${colour}" stroke-width="2"/>` +
      `<circle cx="${xOf(median(values))}" cy="${y}" r="5" fill="${colour}"/>` +
      text(most + 10, y + 4, `${round(median(values)).toLocaleString('en')} ${unit}`, `fill="${colour}"`)
    );
  });
  const heading = `${title}, ${cards.toLocaleString('en')} cards (${unit}, log scale)`;
  return [text(12, 22, heading, 'font-weight="bold"'), ...grid, ...dots];
}

const text = (x, y, words, attributes) => `<text x="${x}" y="${y}" ${attributes}>${words}</text>`;
