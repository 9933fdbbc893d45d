import { compareIds } from '../pregel/id-order.js';
import type { Phase, Vertex } from '../pregel/program.js';
import { isSame, type GraphProgram } from './graph-program.js';
import { INTERNAL_PREFIX, type NodePhase, type NodeVertex } from './node.js';

/** What happened in one superstep. Internal vertices, such as edge partitions, show with a leading `#`. */
export interface TraceStep {
  readonly superstep: number;
  readonly phases: string[];
  /** The vertices that ran. */
  readonly active: string[];
  /** Those of them whose value changed. */
  readonly changed: { readonly id: string; readonly value: unknown }[];
  /** As sent, before any combiner. They arrive in a later superstep. */
  readonly messages: { readonly from: string; readonly to: string; readonly value: unknown }[];
  /** Those of the active that now sleep until a message comes. */
  readonly halted: string[];
  /** True in the last step: every vertex has halted, and no message is left. */
  isDone: boolean;
}

/** Watches one epoch, and reports each superstep when it has ended. */
export class Tracer {
  private step: TraceStep | undefined;
  /** The engine's number for that step, which also counts the supersteps that prepare the graph. */
  private engineSuperstep = 0;

  constructor(
    private readonly program: GraphProgram<unknown>,
    private readonly onStep: (step: TraceStep) => void,
  ) {}

  /** The epoch's `Observer`. Naming that type would bring Node's types into those that users compile against. */
  readonly observer = <State>(phase: Phase<State, unknown>, vertex: Vertex<State>, messages: unknown[]): void => {
    if (vertex.superstep === 0 || 'isSetup' in phase) return phase.compute(vertex, messages);
    const superstep = (this.step?.superstep ?? -1) + 1;
    if (this.engineSuperstep !== vertex.superstep) this.end(false);
    this.engineSuperstep = vertex.superstep;
    this.step ??= { superstep, phases: [], active: [], changed: [], messages: [], halted: [], isDone: false };
    this.watch(phase as Phase<unknown, unknown>, vertex as Vertex<unknown> as NodeVertex<unknown>, messages);
  };

  end(isDone: boolean): void {
    const { step } = this;
    this.step = undefined;
    if (step === undefined) return;
    step.changed.sort((a, b) => compareIds(a.id, b.id));
    this.onStep({ ...step, active: inOrder(step.active), halted: inOrder(step.halted), isDone });
  }

  private watch(phase: NodePhase<unknown, unknown>, vertex: NodeVertex<unknown>, inbox: unknown[]): void {
    const step = this.step!;
    const { behaviour } = this.program;
    const { state, superstep } = vertex;
    const id = tracedId(vertex.id);
    const valueNow = (): unknown => (id === vertex.id && state.exists ? valueSoFar(behaviour, vertex) : null);
    const before = valueNow();
    let isAwake = false;
    if (!step.phases.includes(phase.name)) step.phases.push(phase.name);
    step.active.push(id);
    const watched: NodeVertex<unknown> = {
      id: vertex.id,
      state,
      superstep,
      send(to, target, message) {
        const value = behaviour.traced ? behaviour.traced(message, to.name) : message;
        if (!('isSetup' in to)) step.messages.push({ from: id, to: tracedId(target), value });
        vertex.send(to, target, message);
      },
      sendToAll: (to, targets, message) => targets.keys().forEach((target) => watched.send(to, target, message)),
      sendToEach(to, targets, messageFor) {
        for (const target of targets) {
          const message = messageFor(target);
          if (message !== undefined) watched.send(to, target, message);
        }
      },
      wake(next) {
        isAwake = true;
        vertex.wake(next);
      },
      defer(next, priority) {
        isAwake = true;
        vertex.defer(next, priority);
      },
      aggregate: (aggregator, value) => vertex.aggregate(aggregator, value),
      aggregated: (aggregator) => vertex.aggregated(aggregator),
    };
    phase.compute(watched, inbox);
    const value = valueNow();
    if (!isSame(before, value)) step.changed.push({ id, value });
    if (!isAwake) step.halted.push(id);
  }
}

/** A function of `mapValues` is written for finished values, and may fail on one that is not there yet. */
function valueSoFar(behaviour: GraphProgram<unknown>['behaviour'], { id, state }: NodeVertex<unknown>): unknown {
  try {
    return behaviour.valueOf(state, id);
  } catch {
    return null;
  }
}

function tracedId(id: string): string {
  return id.replace(INTERNAL_PREFIX, '#');
}

function inOrder(ids: readonly string[]): string[] {
  return [...new Set(ids)].sort(compareIds);
}
