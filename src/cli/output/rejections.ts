import { withOutput, writeJsonLines, type Output } from '../../files/write/output.js';
import type { Logger } from '../../logger.js';
import type { DeadLetter } from '../../pipeline/dead-letter.js';
import { EXIT } from '../exit.js';

const MAX_LOGGED = 20;

/** Where a command's rejected rows go: the first few to the log, and all to `--dead-letters`. */
export class Rejections {
  private count = 0;
  private readonly countsByCode: Record<string, number> = {};

  private constructor(
    private readonly logger: Logger,
    private readonly output: Output | undefined,
  ) {}

  /** Opens the file of dead letters for the time of the work. After it, sums them up and sets the exit code. */
  static during(
    logger: Logger,
    file: string | undefined,
    work: (rejections: Rejections) => Promise<void>,
  ): Promise<void> {
    return withOutput(file, async (output) => {
      const rejections = new Rejections(logger, output);
      await work(rejections);
      rejections.conclude();
    });
  }

  async add(letters: readonly DeadLetter[]): Promise<void> {
    for (const { code, message, source } of letters) {
      if (++this.count <= MAX_LOGGED) this.logger.warn({ code, ...source }, message);
      this.countsByCode[code] = (this.countsByCode[code] ?? 0) + 1;
    }
    if (this.output !== undefined) await writeJsonLines(this.output, letters);
  }

  private conclude(): void {
    if (this.count === 0) return;
    const advice = this.output === undefined ? ' Add --dead-letters FILE to keep each with its cause.' : '';
    const rows = this.count === 1 ? '1 row was' : `${this.count} rows were`;
    this.logger.warn({ codes: this.countsByCode }, `${rows} rejected, and the rest were taken.${advice}`);
    process.exitCode = EXIT.someRejected;
  }
}
