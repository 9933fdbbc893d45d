import { stat } from 'node:fs/promises';
import { Argument, Option, type Command } from 'commander';
import { CardgraphError, unlessRejected, UsageError } from '../../errors.js';
import { batchesOf } from '../../files/batches.js';
import { parseGraphColumn } from '../../files/graph/events.js';
import { readGraphFile, type GraphFileOptions, type GraphRow } from '../../files/graph/read-graph.js';
import { deadLetterOf } from '../../files/events/read-events.js';
import { unreadable } from '../../files/failures.js';
import { checkApart } from '../../files/write/output.js';
import { checkId } from '../../graph/events.js';
import { graphProgram } from '../../graph/graph-program.js';
import { Tracer } from '../../graph/trace.js';
import { scanValues } from '../../library/graph-values.js';
import { Runner } from '../../library/runner.js';
import { decimalOption, encodingOption, separatorOption } from '../options/file.js';
import { whileRead } from '../exit.js';
import {
  addAlgorithmOptions,
  ALGORITHMS,
  chooseAlgorithm,
  needsSource,
  type AlgorithmFlags,
} from '../options/algorithms.js';
import { Printer, writeTrace } from '../output/graph-values.js';
import { addExamples, loggerOf, repeatable, wholeNumber } from '../options/common.js';
import { Rejections } from '../output/rejections.js';
import { statsOption, writeStats } from '../output/stats-file.js';
import { addStoreOptions, storeOption, storeSettings, type StoreFlags } from '../options/store.js';

interface Flags
  extends AlgorithmFlags, Partial<StoreFlags>, Omit<GraphFileOptions, 'hasRoots' | 'hasNumbers' | 'warn'> {
  readonly vertices?: string;
  readonly undirected?: boolean;
  readonly changesOnly?: boolean;
  readonly trace?: boolean;
  readonly batchSize: number;
  readonly deadLetters?: string;
  readonly stats?: string;
}

export function define(command: Command): void {
  command
    .description('Runs an algorithm on edge lists, and prints {"id":…,"value":…} for each vertex, in no set order.')
    .addArgument(new Argument('<algorithm>', 'what to compute').choices(Object.keys(ALGORITHMS)))
    .argument('[file...]', 'lines of "from to [weight]", JSON or Parquet, gzipped or not; "-" is standard input')
    .option('--vertices <file>', 'lines of "id [value]": values, labels, and vertices without edges')
    .option('--undirected', 'each edge leads both ways');
  addStoreOptions(command, storeOption(null))
    .option('--changes-only', 'print only the values that each batch changed')
    .option('--trace', 'write each superstep to standard error, as JSON')
    .option('--batch-size <n>', 'the most rows in one commit', wholeNumber(), 1_000_000)
    .option('--header', 'the first line names the columns (default: told from that line)')
    .option('--no-header', 'the first line is data')
    .addOption(
      new Option('--column <field=name>', 'your own name for a field, as in from=BOSS').argParser(
        repeatable(parseGraphColumn),
      ),
    )
    .addOption(decimalOption())
    .addOption(separatorOption())
    .addOption(encodingOption())
    .option('--dead-letters <file>', 'write the rejected rows there, with their causes')
    .addOption(statsOption());
  addAlgorithmOptions(command).action((name: string, files: string[]) => run(name, files, command));
  addExamples(
    command,
    'cardgraph graph components edges.txt',
    'cardgraph graph shortest-paths roads.csv --source depot --store roads',
    'cardgraph graph hierarchy staff.csv --vertices names.csv',
  );
}

async function run(name: string, files: string[], command: Command): Promise<void> {
  const [flags, logger] = [command.opts<Flags>(), loggerOf(command)];
  const algorithm = chooseAlgorithm(name, command);
  await checkInputs(flags.vertices === undefined ? files : [flags.vertices, ...files], flags);
  const { directory, partitions, cacheBytes } = storeSettings({ ...flags, store: flags.store! });
  const program = graphProgram(algorithm, { undirected: flags.undirected });
  const runner = await Runner.open(program, { store: directory, partitions, cacheBytes });
  const tracer = flags.trace ? new Tracer(program, writeTrace) : undefined;
  try {
    await Rejections.during(logger, flags.deadLetters, async (rejections) => {
      const printer = new Printer(name);
      const hasRoots = name === 'hierarchy' || name === 'rollup';
      const hasNumbers = name === 'max-value' || name === 'rollup';
      const rows = readRows(files, flags.vertices, {
        ...flags,
        hasRoots,
        hasNumbers,
        warn: (message) => logger.warn(message),
      });
      const stats = await runner.run({
        source: batchesOf(rows, { current: flags.batchSize }),
        decode: ({ event }) => program.check(unlessRejected(event)),
        epochOptions: () => ({ observer: tracer?.observer }),
        sink: {
          commit: async ({ batch, outputs, rejections: causes, persist }) => {
            await persist();
            tracer?.end(true);
            await rejections.add(causes.map((cause) => deadLetterOf(batch.items[cause.index]!, cause)));
            if (flags.changesOnly)
              await printer.print(Array.from(outputs, ({ key, value, isRemoved }) => ({ id: key, value, isRemoved })));
          },
        },
      });
      if (needsSource(name) && runner.committed.read(checkId(flags.source, 'id')) === undefined) {
        logger.warn(`The source ${JSON.stringify(flags.source)} is not in the graph, so nothing is reached.`);
      }
      if (!flags.changesOnly) await whileRead(printer.print(scanValues(program, runner)));
      printer.reportLoops(logger);
      await writeStats(flags.stats, stats);
    });
  } finally {
    tracer?.end(false);
    await runner.close();
  }
}

/** A mistyped name must not leave a store that is empty, or half loaded. */
async function checkInputs(inputs: readonly string[], { store, deadLetters, stats }: Flags): Promise<void> {
  await checkApart(inputs, [deadLetters, stats]);
  if (inputs.filter((file) => file === '-').length > 1) throw new UsageError('Standard input can be read only once.');
  for (const file of inputs)
    if (file !== '-') await stat(file).catch((cause) => Promise.reject(unreadable(file, cause)));
  if (inputs.length > 0) return;
  if (store === undefined) throw new UsageError('Name a file of edges, or a --store whose values to print.');
  await stat(store).catch(() => Promise.reject(new CardgraphError('store_missing', `There is no store in ${store}.`)));
}

async function* readRows(
  files: string[],
  vertices: string | undefined,
  options: GraphFileOptions,
): AsyncGenerator<GraphRow[]> {
  if (vertices !== undefined) yield* readGraphFile(vertices, 'vertices', options);
  for (const file of files) yield* readGraphFile(file, 'edges', options);
}
