import type { Rollup } from '../../algorithms/index.js';
import { openOutput, writeJsonLines } from '../../files/write/output.js';
import type { VertexValue } from '../../library/graph.js';
import type { Logger } from '../../logger.js';
import { maskCardNumbers } from '../../mask.js';
import type { TraceStep } from '../../graph/trace.js';

type Line = VertexValue<unknown> & { readonly isRemoved?: true | undefined };

const LINES_PER_WRITE = 1000;
const MAX_NAMED_ON_LOOPS = 10;

/** Writes the lines of results. A rollup's value is its total, and a loop is told beside it and in the log. */
export class Printer {
  private readonly onLoops = { count: 0, ids: [] as string[] };

  constructor(private readonly algorithm: string) {}

  async print(values: AsyncIterable<Line> | Iterable<Line>): Promise<void> {
    const output = await openOutput('-');
    const lines: object[] = [];
    for await (const vertex of values) {
      if (lines.push(this.lineOf(vertex)) === LINES_PER_WRITE) await writeJsonLines(output, lines.splice(0));
    }
    await writeJsonLines(output, lines);
  }

  reportLoops(logger: Logger): void {
    if (this.onLoops.count === 0) return;
    logger.warn(
      this.onLoops,
      'The hierarchy has a loop. Its vertices are marked isCyclic, and each still counts once.',
    );
  }

  private lineOf(vertex: Line): object {
    if (this.algorithm !== 'rollup' || vertex.isRemoved) return vertex;
    const { id, value } = vertex as VertexValue<Rollup>;
    if (!value.isCyclic) return { id, value: value.total };
    if (++this.onLoops.count <= MAX_NAMED_ON_LOOPS) this.onLoops.ids.push(id);
    return { id, value: value.total, isCyclic: true };
  }
}

/** It goes where the logs go, so it is masked as they are. */
export function writeTrace(step: TraceStep): void {
  const masked = (_: string, value: unknown): unknown => (typeof value === 'string' ? maskCardNumbers(value) : value);
  process.stderr.write(`${JSON.stringify(step, masked)}\n`);
}
