import { stat } from 'node:fs/promises';
import { Argument, Option, type Command } from 'commander';
import { DEFAULT_LABEL } from '../../algorithms/hierarchy.js';
import { CardgraphError, unlessRejected, UsageError } from '../../errors.js';
import { batchesOf } from '../../files/read/batches.js';
import { parseGraphColumn } from '../../files/graph/names.js';
import { openGraphFiles, type GraphFileOptions } from '../../files/graph/read-graph.js';
import { deadLetterOf } from '../../files/read/read-files.js';
import { checkApart } from '../../files/write/output.js';
import { checkId } from '../../graph/events.js';
import { graphProgram } from '../../graph/graph-program.js';
import { Tracer } from '../../graph/trace.js';
import { scanValues } from '../../library/graph-values.js';
import { Runner } from '../../library/runner.js';
import type { Logger } from '../../logger.js';
import { addReadOptions, listenersOf } from '../options/file.js';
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
import { tell } from '../output/terminal.js';
import { addStoreOptions, storeOption, storeSettings, type StoreFlags } from '../options/store.js';

interface Flags
  extends AlgorithmFlags, Partial<StoreFlags>, Omit<GraphFileOptions, 'hasRoots' | 'hasNumbers' | 'warn'> {
  readonly vertices?: string;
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
    .argument(
      '[file...]',
      'lines of "from to [weight]", JSON or Parquet, gzipped or not, or a folder of such parts; "-" is standard input',
    )
    .option('--vertices <file>', 'lines of "id [value]": values, labels, and vertices without edges')
    .option(
      '--vertex-data <columns>',
      "further columns that make up each vertex's value, as in name,title",
      repeatable(String),
    )
    .option('--undirected', 'each edge leads both ways')
    .option('--multigraph', 'a repeated row is a parallel edge, and a column "key" names one');
  addStoreOptions(command, storeOption(null))
    .option('--changes-only', 'print only the values that each batch changed')
    .option('--trace', 'write each superstep to standard error, as JSON')
    .option('--batch-size <n>', 'the most rows in one commit', wholeNumber(), 1_000_000)
    .addOption(
      new Option(
        '--column <field=name>',
        'your own name for a field, as in from=BOSS, or its place, as in from=2',
      ).argParser(repeatable(parseGraphColumn)),
    )
    .addOption(statsOption());
  addAlgorithmOptions(addReadOptions(command)).action((name: string, files: string[]) => run(name, files, command));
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
  const rows = await openGraphFiles(files, flags.vertices, {
    ...flags,
    ...listenersOf(logger),
    hasRoots: name === 'hierarchy' || name === 'rollup',
    hasNumbers: name === 'max-value' || name === 'rollup',
  });
  if (name === 'hierarchy') warnIfUnlabelled(flags, logger);
  const { directory, partitions, cacheBytes } = storeSettings({ ...flags, store: flags.store! });
  const program = graphProgram(algorithm, { undirected: flags.undirected, multigraph: flags.multigraph });
  const runner = await Runner.open(program, { store: directory, partitions, cacheBytes });
  const tracer = flags.trace ? new Tracer(program, writeTrace) : undefined;
  try {
    await Rejections.during(logger, flags.deadLetters, async (rejections) => {
      const printer = new Printer(name);
      const stats = await runner.run({
        source: batchesOf(rows, { current: flags.batchSize }),
        decode: ({ event }) => unlessRejected(event).map((one) => program.check(one)),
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
    if (flags.store === undefined) tell(logger, 'The graph was not kept. To add to it later, name a --store.');
    else tell(logger, `The graph is kept in ${flags.store}. To add to it, run the same command with other files.`);
  } finally {
    tracer?.end(false);
    await runner.close();
  }
}

function warnIfUnlabelled({ vertexData = [], label = DEFAULT_LABEL }: Flags, logger: Logger): void {
  if (vertexData.length === 0 || vertexData.includes(label)) return;
  logger.warn(
    `Paths show ids, since --vertex-data does not name ${JSON.stringify(label)}. ` +
      `To show a column, give --label one of ${vertexData.join(', ')}.`,
  );
}

/** A mistyped name must not leave a store that is empty, or half loaded. */
async function checkInputs(inputs: readonly string[], { store, deadLetters, stats }: Flags): Promise<void> {
  await checkApart(inputs, [deadLetters, stats]);
  if (inputs.filter((file) => file === '-').length > 1) throw new UsageError('Standard input can be read only once.');
  if (inputs.length > 0) return;
  if (store === undefined) throw new UsageError('Name a file of edges, or a --store whose values to print.');
  await stat(store).catch(() => Promise.reject(new CardgraphError('store_missing', `There is no store in ${store}.`)));
}
