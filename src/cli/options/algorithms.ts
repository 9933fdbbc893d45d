import { InvalidArgumentError, Option, type Command } from 'commander';
import * as algorithms from '../../algorithms/index.js';
import { DEFAULT_MAX_SUPERSTEPS } from '../../algorithms/pagerank.js';
import { DEFAULT_MAX_PATH_HOPS } from '../../algorithms/trail.js';
import { UsageError } from '../../errors.js';
import { parseNumber } from '../../files/graph/events.js';
import type { Algorithm } from '../../graph/algorithm.js';
import { DEFAULT_MAX_PAIRS } from '../../graph/closure.js';
import { loggerOf, wholeNumber } from './common.js';

export interface AlgorithmFlags
  extends algorithms.PageRankOptions, algorithms.ReachableOptions, algorithms.HierarchyOptions {
  /** `chooseAlgorithm` sees that it is there for those that need it. */
  readonly source: string;
}

interface Entry {
  readonly flags: readonly (keyof AlgorithmFlags)[];
  readonly make: (flags: AlgorithmFlags) => Algorithm<unknown>;
}

export const ALGORITHMS: Readonly<Record<string, Entry>> = {
  components: { flags: [], make: () => algorithms.components() },
  degrees: { flags: [], make: () => algorithms.degrees() },
  'shortest-paths': { flags: ['source', 'maxPathHops'], make: algorithms.shortestPaths },
  bfs: { flags: ['source'], make: algorithms.bfs },
  'max-value': { flags: [], make: () => algorithms.maxValue() },
  pagerank: { flags: ['damping', 'iterations', 'tolerance', 'maxSupersteps', 'normalize'], make: algorithms.pageRank },
  reachable: { flags: ['maxHops', 'maxPairs'], make: algorithms.reachable },
  hierarchy: { flags: ['maxPathHops', 'label'], make: algorithms.hierarchy },
  rollup: { flags: ['maxPairs'], make: algorithms.rollup },
};

const HELP_GROUP = 'Options of the algorithms:';

export function addAlgorithmOptions(command: Command): Command {
  const options = [
    new Option('--source <id>', 'the vertex to measure from').argParser((id) => id.trim().normalize()),
    new Option('--max-path-hops <n>', `a longer path is null (default: ${DEFAULT_MAX_PATH_HOPS})`).argParser(
      wholeNumber(0),
    ),
    new Option('--label <field>', 'the field of --vertex-data that paths show (default: name)'),
    new Option('--damping <d>', 'the part of a rank that is passed on (default: 0.85)').argParser(anyNumber),
    new Option('--iterations <n>', 'run exactly so many').argParser(wholeNumber(0)),
    new Option('--tolerance <t>', 'run until ranks move less (default: 1e-6)').argParser(anyNumber),
    new Option('--max-supersteps <n>', `fail a batch that needs more (default: ${DEFAULT_MAX_SUPERSTEPS})`).argParser(
      wholeNumber(),
    ),
    new Option('--normalize', 'ranks add up to 1, as in Graphalytics'),
    new Option('--max-hops <n>', 'follow at most so many edges').argParser(wholeNumber()),
    new Option('--max-pairs <n>', `the most ids that all vertices may list (default: ${DEFAULT_MAX_PAIRS})`).argParser(
      wholeNumber(),
    ),
  ];
  for (const option of options) {
    option.description = `${takersOf(option).join(', ')}: ${option.description}`;
    command.addOption(option.helpGroup(HELP_GROUP));
  }
  return command;
}

/** Refuses an option that the algorithm would ignore. A variable may be set for other runs, so that is let pass. */
export function chooseAlgorithm(name: string, command: Command): Algorithm<unknown> {
  const flags = command.opts<AlgorithmFlags>();
  for (const option of command.options.filter(({ helpGroupHeading }) => helpGroupHeading === HELP_GROUP)) {
    const takers = takersOf(option);
    if (command.getOptionValueSource(option.attributeName()) !== 'cli' || takers.includes(name)) continue;
    throw new UsageError(`${option.long} is an option of ${takers.join(' and ')}, not of ${name}.`);
  }
  if (needsSource(name) && !flags.source)
    throw new UsageError(`${name} needs --source ID, the vertex to measure from.`);
  // The library warns through Node, whose own listener would print plain text among the logs.
  process.removeAllListeners('warning').on('warning', ({ message }) => loggerOf(command).warn(message));
  const { flags: taken, make } = ALGORITHMS[name]!;
  return make(Object.fromEntries(taken.map((flag) => [flag, flags[flag]])) as unknown as AlgorithmFlags);
}

export function needsSource(name: string): boolean {
  return ALGORITHMS[name]!.flags.includes('source');
}

function takersOf(option: Option): string[] {
  const flag = option.attributeName() as keyof AlgorithmFlags;
  return Object.keys(ALGORITHMS).filter((name) => ALGORITHMS[name]!.flags.includes(flag));
}

function anyNumber(text: string): number {
  const number = parseNumber(text);
  if (Number.isFinite(number)) return number;
  throw new InvalidArgumentError('It must be a number.');
}
