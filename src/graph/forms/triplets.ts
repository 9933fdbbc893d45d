import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { NodeFacts, type VertexFacts } from '../node.js';
import { checkChoice, checkCount } from '../options.js';
import { pack, unpack } from '../packing.js';
import { checkForm, DEFAULT_LIMIT, FIRST_SUPERSTEP, packedCombiner, startValue, type FormProgram } from './form.js';
import { cutIdentity, VertexCut } from './vertex-cut.js';
import type { CutData, CutPhase, CutProgram, CutVertex, EdgeEnd, Sync } from './vertex-cut.js';

/** An edge with the values of both its ends. */
export interface Triplet<Value, Message> {
  readonly from: EdgeEnd<Value>;
  readonly to: EdgeEnd<Value>;
  readonly weight: number;
  readonly sendToSource: (message: Message) => void;
  readonly sendToTarget: (message: Message) => void;
}

export interface TripletProgram<Value, Message, Input = unknown> extends FormProgram<Value, Input>, CutProgram {
  /** Each vertex gets it first. Without one, vertices start with their initial values. */
  readonly initialMessage?: Message;
  /** The vertex program: gives the new value of a vertex that got a message. */
  update(value: Value, message: Message, vertex: VertexFacts<Input>): Value;
  send(triplet: Triplet<Value, Message>): void;
  /** Must be commutative and associative. */
  readonly merge: (a: Message, b: Message) => Message;
  /** `send` runs on an edge if its source (`out`), its target (`in`), `either` (the default) or `both` got a message. */
  readonly activeDirection?: 'out' | 'in' | 'either' | 'both';
  /** Rounds of messages, 10,000 by default. If more are sent they are dropped, and the batch's `hitLimit` says so. */
  readonly maxIterations?: number;
}

/** A program as in GraphX's `Pregel` operator. */
export function triplets<Value, Message, Input = unknown>(
  program: TripletProgram<Value, Message, Input>,
): Algorithm<Value> {
  checkForm(program, 'update', 'send', 'merge');
  checkChoice('activeDirection', program.activeDirection, ['out', 'in', 'either', 'both']);
  checkCount('maxIterations', program.maxIterations, 1);
  return defineAlgorithm(cutIdentity(program), () => tripletBehaviour(program));
}

function tripletBehaviour<Value, Message, Input>(
  program: TripletProgram<Value, Message, Input>,
): Behaviour<CutData, Value> {
  const { activeDirection = 'either', maxIterations = DEFAULT_LIMIT, initialMessage } = program;
  const update = ({ id, state }: CutVertex, message: Message): void => {
    state.data.value = pack(program.update(unpack(state.data.value) as Value, message, new NodeFacts(id, state)));
  };

  const cut = new VertexCut(program, {
    name: 'start',
    compute(vertex, [message]) {
      startValue(program, vertex, message!);
      if (initialMessage !== undefined) update(vertex, initialMessage);
      cut.sync(vertex, send, vertex.state.data.value);
    },
  });

  const send: CutPhase<Sync> = {
    name: 'send',
    compute(host, syncs) {
      const partition = cut.receiveSyncs<Value>(host, syncs);
      const active = new Set(syncs.map(([id]) => id));
      // The first round covers every edge of a vertex that started, as in GraphX.
      const direction = syncs[0]![1] === 0 ? 'either' : activeDirection;
      const run = (from: EdgeEnd<Value>, to: EdgeEnd<Value>, weight: number): void =>
        program.send(tripletOf(host, receive, from, to, weight));
      for (const id of active) {
        if (direction !== 'in') {
          partition.forEachEdge(id, 'out', 'send', (from, to, weight) => {
            if (direction !== 'both' || active.has(to.id)) run(from, to, weight);
          });
        }
        if (direction === 'in' || direction === 'either') {
          partition.forEachEdge(id, 'in', 'send', (to, from, weight) => {
            if (direction === 'in' || !active.has(from.id)) run(from, to, weight);
          });
        }
      }
    },
  };

  const receive: CutPhase<unknown> = {
    name: 'update',
    compute(vertex, [message]) {
      const { data } = vertex.state;
      data.iteration = (vertex.superstep - FIRST_SUPERSTEP) / 2;
      if (data.iteration > maxIterations) return cut.vertexIndex.reportLimit(vertex);
      update(vertex, unpack(message) as Message);
      cut.sync(vertex, send, data.value);
    },
    combine: packedCombiner('merge', program.merge, () => cut.superstep),
  };

  return cut.behaviour([[send], [receive]], receive);
}

export function tripletOf<Value, Message>(
  host: CutVertex,
  receive: CutPhase<unknown>,
  from: EdgeEnd<Value>,
  to: EdgeEnd<Value>,
  weight: number,
): Triplet<Value, Message> {
  return {
    from,
    to,
    weight,
    sendToSource: (message) => host.send(receive, from.id, pack(message)),
    sendToTarget: (message) => host.send(receive, to.id, pack(message)),
  };
}
