import { messageOf, Rejection } from '../errors.js';
import { decodeEdgeMessage } from '../files/graph/events.js';
import type { PasswordLogin, SaslLogin } from '../kafka/login/settings.js';
import { topicNames } from '../kafka/topic-layout.js';
import type { Stats } from '../pipeline/stats.js';
import type { Algorithm } from '../graph/algorithm.js';
import type { GraphEvent } from '../graph/events.js';
import { graphProgram, type GraphShape } from '../graph/graph-program.js';
import { optionNames, warnOfUnknown } from '../graph/options.js';
import type { ReadRecord } from '../service/ports.js';
import { serve, SERVE_OPTIONS, type ServeOptions } from './serve.js';

export interface ServeGraphOptions<Sasl extends SaslLogin = PasswordLogin> extends GraphShape, ServeOptions<Sasl> {
  /** An existing topic to read in place of `PREFIX.edges`. */
  readonly edgesTopic?: string | undefined;
  /** In place of `PREFIX.vertices`. Nothing else may write to it. */
  readonly outputTopic?: string | undefined;
  /** Reads a record's value, in place of our JSON. Undefined skips the record, and a throw makes it a dead letter. */
  readonly decode?: ((value: Buffer | null) => GraphEvent | undefined) | undefined;
}

const GRAPH_OPTIONS = optionNames<Omit<ServeGraphOptions, keyof ServeOptions>>({
  undirected: true,
  multigraph: true,
  placement: true,
  edgesTopic: true,
  outputTopic: true,
  decode: true,
});

/** Runs one worker that reads graph events from a topic, and writes each changed value to `PREFIX.vertices`, once. */
export function serveGraph(algorithm: Algorithm<unknown>, options: ServeGraphOptions<SaslLogin>): Promise<Stats> {
  warnOfUnknown('serveGraph', options, [...SERVE_OPTIONS, ...GRAPH_OPTIONS]);
  return serve(options, () => {
    const { prefix, edgesTopic: edges, outputTopic: vertex, decode: read = decodeEdgeMessage } = options;
    const program = graphProgram(algorithm, options);
    const topics = topicNames({ prefix, program: 'graph', inputs: { edges }, outputs: { vertex } });
    const decode = ({ value }: ReadRecord): unknown => {
      const event = rejectingFailures(read, value);
      return event === undefined ? undefined : program.check(event);
    };
    return { program, inputs: [{ topic: topics.inputs.edges!, decode }], prefix, topics };
  });
}

function rejectingFailures<Event>(read: (value: Buffer | null) => Event, value: Buffer | null): Event {
  try {
    return read(value);
  } catch (cause) {
    throw cause instanceof Rejection ? cause : new Rejection('bad_event', messageOf(cause), { cause });
  }
}
