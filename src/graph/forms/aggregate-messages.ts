import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import type { Side } from '../node.js';
import { checkChoice, checkDefinition } from '../options.js';
import { packedCombiner } from './form.js';
import { tripletSender, type Triplet } from './triplets.js';
import { cutIdentity, VertexCut } from './vertex-cut.js';
import type { CutData, CutPhase, CutProgram, EdgeEnd } from './vertex-cut.js';

export interface Aggregation<Message, Input = unknown, EdgeData = unknown> extends Omit<CutProgram, 'restart'> {
  /** Runs once on each edge. The value of an end is its input, or null. */
  send(triplet: Triplet<Input | null, Message, EdgeData>): void;
  /** Must be commutative and associative. */
  readonly merge: (a: Message, b: Message) => Message;
  /** The ends whose values `send` reads; `both` by default. The others are not shipped, and reading one is an error. */
  readonly fields?: 'none' | 'from' | 'to' | 'both';
}

const SHIPPED: Record<string, readonly Side[]> = { none: [], from: ['out'], to: ['in'], both: ['out', 'in'] };

/** One round of messages, as in GraphX. A vertex's value is the merge of those that it got, or null. */
export function aggregateMessages<Message, Input = unknown, EdgeData = unknown>(
  program: Aggregation<Message, Input, EdgeData>,
): Algorithm<Message | null> {
  checkDefinition(program, ['send', 'merge'], ['fields', 'edgePartitions']);
  checkChoice('fields', program.fields, Object.keys(SHIPPED));
  return defineAlgorithm(cutIdentity(program), () => aggregationBehaviour(program));
}

function aggregationBehaviour<Message, Input>(
  program: Aggregation<Message, Input>,
): Behaviour<CutData, Message | null> {
  const sides = SHIPPED[program.fields ?? 'both']!;
  const visible = (end: EdgeEnd<Input | null>, side: Side): EdgeEnd<Input | null> =>
    sides.includes(side) ? end : withoutValue(end);

  const start: CutPhase<unknown> = {
    name: 'start',
    compute(vertex) {
      vertex.state.data.value = null;
      cut.sync(vertex, send, vertex.state.input, sides);
    },
  };
  const cut = new VertexCut({ edgePartitions: program.edgePartitions }, { start, flows: 0, startsSenders: false });
  const send = cut.edgePhase<Input | null>('send', ['out'], (host) => {
    const run = sender(host);
    return (from, to, weight, edge) => run(visible(from, 'out'), visible(to, 'in'), weight, edge);
  });
  const receive: CutPhase<unknown> = {
    name: 'receive',
    compute: ({ state }, [message]) => void (state.data.value = message),
    combine: packedCombiner('merge', program.merge, () => cut.superstep),
  };
  const sender = tripletSender(program, cut, receive);
  return cut.behaviour([[send], [receive]], receive);
}

function withoutValue<Value>({ id, outDegree, inDegree }: EdgeEnd<Value>): EdgeEnd<Value> {
  return {
    id,
    outDegree,
    inDegree,
    get value(): never {
      throw new Error('it read the value of an end that "fields" leaves out');
    },
  };
}
