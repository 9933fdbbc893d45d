import { counted } from '../../counted.js';
import { withOutput, writeJsonLines, type Output } from '../../files/write/output.js';
import type { Logger } from '../../logger.js';
import type { DeadLetter } from '../../pipeline/dead-letter.js';
import { EXIT } from '../exit.js';
import { RejectionCauses } from './rejection-causes.js';
import { isPlain } from './terminal.js';

const MAX_LOGGED = 20;

/** Where a command's rejected rows go: all to `--dead-letters`, and the first few to a JSON log or their causes to a terminal. */
export class Rejections {
  private count = 0;
  private readonly countsByCode: Record<string, number> = {};
  private readonly causes = new RejectionCauses();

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
      await work(rejections).catch((error: unknown) => {
        rejections.tellCauses(' before the work stopped');
        throw error;
      });
      rejections.conclude(file);
    });
  }

  async add(letters: readonly DeadLetter[]): Promise<void> {
    for (const letter of letters) {
      const { code, message, source } = letter;
      this.count++;
      if (isPlain(this.logger)) this.causes.add(letter);
      else if (this.count <= MAX_LOGGED) this.logger.warn({ code, ...source }, message);
      this.countsByCode[code] = (this.countsByCode[code] ?? 0) + 1;
    }
    if (this.output !== undefined) await writeJsonLines(this.output, letters);
  }

  private conclude(file: string | undefined): void {
    if (this.count === 0) return;
    process.exitCode = EXIT.someRejected;
    if (isPlain(this.logger)) {
      const kept =
        file === undefined
          ? 'To keep each with its cause, add --dead-letters FILE.'
          : `Each was written to ${file === '-' ? 'standard output' : file}, with its cause.`;
      return this.tellCauses(', and the rest were taken', `Mend those rows, and run the command again. ${kept}`);
    }
    const advice = this.output === undefined ? ' Add --dead-letters FILE to keep each with its cause.' : '';
    const rows = this.count === 1 ? '1 row was' : `${this.count} rows were`;
    this.logger.warn({ codes: this.countsByCode }, `${rows} rejected, and the rest were taken.${advice}`);
  }

  private tellCauses(outcome: string, ...advice: string[]): void {
    if (this.count === 0 || !isPlain(this.logger)) return;
    const summary = `${counted(this.count, 'row')} ${this.count === 1 ? 'was' : 'were'} rejected${outcome}.`;
    this.logger.warn([summary, ...this.causes.describe(), ...advice].join('\n'));
  }
}
