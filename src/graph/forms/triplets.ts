import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { withFacts, type EdgeFacts } from '../edges.js';
import type { VertexFacts } from '../node.js';
import { checkChoice, checkCount, notAwaited, warn } from '../options.js';
import { pack, unpack } from '../packing.js';
import type { Start } from '../vertex-index.js';
import type { Aggregator } from '../../pregel/program.js';
import { checkForm, DEFAULT_LIMIT, packedCombiner, returnsMessages, type FormProgram } from './form.js';
import { Flow } from './restart.js';
import { cutIdentity, VertexCut } from './vertex-cut.js';
import type { CutData, CutPhase, CutProgram, CutVertex, EdgeEnd, EdgeVisit, Sync } from './vertex-cut.js';

/** An edge with the values of both its ends. */
export interface Triplet<Value, Message, EdgeData = unknown> extends EdgeFacts<EdgeData> {
  readonly from: EdgeEnd<Value>;
  readonly to: EdgeEnd<Value>;
  readonly sendToSource: (message: Message) => void;
  readonly sendToTarget: (message: Message) => void;
}

export interface TripletProgram<Value, Message, Input = unknown, EdgeData = unknown>
  extends FormProgram<Value, Input>, CutProgram {
  /** Each vertex gets a copy of it first. Without one, vertices start with their initial values. */
  readonly initialMessage?: Message;
  /** The vertex program: gives the new value of a vertex that got a message. */
  update(value: Value, message: Message, vertex: VertexFacts<Input>): Value;
  /** Calls `sendToSource` or `sendToTarget` for each message, and returns nothing. */
  send(triplet: Triplet<Value, Message, EdgeData>): void;
  /** Must be commutative and associative. */
  readonly merge: (a: Message, b: Message) => Message;
  /** `send` runs on an edge if its source (`out`), its target (`in`), `either` (the default) or `both` got a message. */
  readonly activeDirection?: 'out' | 'in' | 'either' | 'both';
  /** Rounds of messages, 10,000 by default. If more are sent they are dropped, and the batch's `hitLimit` says so. */
  readonly maxIterations?: number;
}

/** A program as in GraphX's `Pregel` operator. */
export function triplets<Value, Message, Input = unknown, EdgeData = unknown>(
  program: TripletProgram<Value, Message, Input, EdgeData>,
): Algorithm<Value> {
  checkForm(
    program,
    ['update', 'send', 'merge'],
    ['initialMessage', 'activeDirection', 'maxIterations', 'edgePartitions'],
  );
  checkChoice('activeDirection', program.activeDirection, ['out', 'in', 'either', 'both']);
  checkCount('maxIterations', program.maxIterations, 1);
  return defineAlgorithm(cutIdentity(program), () => tripletBehaviour(program));
}

/** Tells the vertices that get a message which iteration it belongs to. */
const ITERATION: Aggregator<number> = { initial: 0, merge: (a, b) => Math.max(a, b) };

function tripletBehaviour<Value, Message, Input>(
  program: TripletProgram<Value, Message, Input>,
): Behaviour<CutData, Value> {
  const { activeDirection = 'either', maxIterations = DEFAULT_LIMIT } = program;
  const initialMessage = copierOf(program.initialMessage);
  const update = (vertex: CutVertex, message: Message): void => {
    const { data } = vertex.state;
    data.value = pack(program.update(unpack(data.value) as Value, message, cut.restart.factsOf(vertex)));
  };

  const start: CutPhase<Start> = {
    name: 'start',
    compute(vertex, [message]) {
      vertex.state.data.iteration = 0;
      cut.restart.initialize(program, vertex, message!);
      if (program.initialMessage !== undefined) update(vertex, initialMessage()!);
      cut.sync(vertex, send, vertex.state.data.value);
    },
  };
  const cut = new VertexCut(program, { start, flows: 0, startsSenders: false });

  const send: CutPhase<Sync> = {
    name: 'send',
    compute(host, syncs) {
      const partition = cut.receiveSyncs<Value>(host, syncs);
      const active = new Set(syncs.map(([id]) => id));
      const iteration = syncs[0]![1];
      // The first round covers every edge of a vertex that started, as in GraphX.
      const direction = iteration === 0 ? 'either' : activeDirection;
      const run = sender(host);
      for (const id of active) {
        if (direction !== 'in') {
          partition.forEachEdge(id, 'out', 'send', (from, to, weight, edge) => {
            if (direction !== 'both' || active.has(to.id)) run(from, to, weight, edge);
          });
        }
        if (direction === 'in' || direction === 'either') {
          partition.forEachEdge(id, 'in', 'send', (to, from, weight, edge) => {
            if (direction === 'in' || !active.has(from.id)) run(from, to, weight, edge);
          });
        }
      }
      host.aggregate(ITERATION, iteration + 1);
      cut.restart.report(host);
    },
  };

  const receive: CutPhase<unknown> = {
    name: 'update',
    compute(vertex, [message]) {
      const { data } = vertex.state;
      data.iteration = vertex.aggregated(ITERATION);
      if (data.iteration > maxIterations) return cut.restart.vertexIndex.reportLimit(vertex);
      update(vertex, unpack(message) as Message);
      cut.sync(vertex, send, data.value);
      cut.restart.report(vertex);
    },
    combine: packedCombiner('merge', program.merge, () => cut.superstep),
  };
  const sender = tripletSender(program, cut, receive);

  return { ...cut.behaviour<Value>([[send], [receive]], receive), aggregators: [ITERATION] };
}

/** Makes copies of the initial message. An instance of a class cannot be copied, and is passed as it is. */
function copierOf<Message>(message: Message): () => Message {
  try {
    const packed = pack(message);
    return () => unpack(packed) as Message;
  } catch (cause) {
    warn(`All vertices share one initialMessage, so "update" must not change it: ${(cause as Error).message}.`);
    return () => message;
  }
}

const HOW_TO_SEND = 'Call sendToTarget(message) or sendToSource(message) for each message';

/** Gives a host the function that runs a user's `send` on an edge, from its source to its target. */
export function tripletSender<Value, Message>(
  program: { send(triplet: Triplet<Value, Message>): unknown },
  cut: VertexCut,
  receive: CutPhase<unknown>,
): (host: CutVertex) => EdgeVisit<Value> {
  let sent = 0;
  let hasWarned = false;
  const post = (host: CutVertex, flow: number, target: string, message: Message): void => {
    sent++;
    cut.restart.note(flow);
    host.send(receive, target, pack(message));
  };
  const checkUnsent = (result: unknown, ends: readonly EdgeEnd<Value>[]): void => {
    const values = ends.map((end): unknown => Object.getOwnPropertyDescriptor(end, 'value')?.value);
    if (returnsMessages(result, ...values)) throw new Error(`what "send" returns is not sent. ${HOW_TO_SEND}`);
    // A number or a text may be a message, or only what a condition came to.
    if (typeof result === 'object' || sent > 0 || hasWarned || values.includes(result)) return;
    hasWarned = true;
    warn(`"send" returned a ${typeof result}, which is not sent. ${HOW_TO_SEND}.`);
  };
  return (host) => (from, to, weight, edge) => {
    const sentBefore = sent;
    const triplet: Triplet<Value, Message> = {
      from,
      to,
      weight,
      sendToSource: (message) => post(host, Flow.against, from.id, message),
      sendToTarget: (message) => post(host, Flow.along, to.id, message),
    };
    const result = notAwaited('"send"', program.send(edge ? withFacts(triplet, edge) : triplet));
    if (result && result !== true && sent === sentBefore) checkUnsent(result, [from, to]);
  };
}
