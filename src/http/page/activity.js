import { facts, grouped, html, svg } from './dom.js';

/**
 * @import { UnreachableWorker, WorkerReport } from '../workers.js'
 * @typedef {WorkerReport | UnreachableWorker} Report
 */

const SAMPLES = 60;
const CHART = { width: 280, height: 44 };

/** The service's throughput and lag, summed over its workers, since the page was opened. */
export class Activity {
  /** @type {number[]} */
  #rates = [];
  /** @type {number[]} */
  #lags = [];
  /** @type {{ atMs: number, events: Map<string, number> } | null} */
  #last = null;

  /**
   * Takes a sample, and gives the panel's contents.
   * @param {Report[]} reports
   */
  update(reports) {
    if (reports.length === 0) {
      const note = 'This is a store at rest. Throughput and lag show here under “cardgraph serve”.';
      return [html('h2', {}, 'Service'), html('p', {}, note)];
    }
    const workers = reports.filter((report) => report.state !== 'unreachable');
    this.#sample(workers);
    return [
      html('h2', {}, 'Service'),
      chart('Throughput', 'events/s', this.#rates),
      chart('Lag', 'offsets', this.#lags),
      facts([
        ['Events', grouped(sum(workers.map(({ events }) => events)))],
        ['Dead letters', grouped(sum(workers.map(({ rejected }) => rejected)))],
      ]),
      html('ul', { class: 'workers' }, ...reports.map(describeWorker)),
    ];
  }

  /** @param {WorkerReport[]} workers */
  #sample(workers) {
    const [atMs, last] = [performance.now(), this.#last];
    if (last !== null) {
      // By worker, as one that joins or restarts makes the total jump.
      const gains = workers.map(({ url, events }) => Math.max(0, events - (last.events.get(url) ?? events)));
      this.#rates = [...this.#rates, (1000 * sum(gains)) / (atMs - last.atMs)].slice(-SAMPLES);
    }
    this.#lags = [...this.#lags, sum(workers.map(({ lag }) => lag))].slice(-SAMPLES);
    this.#last = { atMs, events: new Map(workers.map(({ url, events }) => [url, events])) };
  }
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/**
 * @param {string} title
 * @param {string} unit
 * @param {number[]} values
 */
function chart(title, unit, values) {
  const { width, height } = CHART;
  const [top, step, latest] = [Math.max(1, ...values), width / (SAMPLES - 1), values.at(-1)];
  const left = width - (values.length - 1) * step;
  const points = values.map((value, at) => `${left + at * step},${height - 1 - (value / top) * (height - 4)}`);
  const figure = html('strong', {}, latest === undefined ? '…' : grouped(latest));
  return html(
    'figure',
    { 'aria-label': title },
    html('figcaption', {}, title, html('span', {}, figure, ` ${unit}`)),
    svg(
      'svg',
      { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
      svg('polygon', { points: [`${left},${height}`, ...points, `${width},${height}`].join(' ') }),
      svg('polyline', { points: points.join(' ') }),
    ),
  );
}

/** @param {Report} report */
function describeWorker(report) {
  const name = html('span', {}, report.url?.replace(/^https?:\/\//, '') ?? 'a worker without --http');
  const item = html('li', { class: report.state }, name, html('span', {}, stateOf(report)));
  if (report.state !== 'unreachable' && report.problem) item.append(html('p', {}, report.problem.message));
  return item;
}

/** @param {Report} report */
function stateOf(report) {
  if (report.state !== 'restoring' || report.restore.total === 0) return report.state;
  return `restoring, ${Math.floor((100 * report.restore.done) / report.restore.total)}%`;
}
