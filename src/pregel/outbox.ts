import type { Mail, RejectedInput } from './peers.js';
import type { Phase } from './program.js';

/** Buffers what this worker sends to one other worker in a superstep, and combines messages before they travel. */
export class Outbox {
  readonly rejections: RejectedInput[] = [];
  readonly mail: Mail[] = [];
  /** By phase: its part of `mail` and, if it has a combiner, the index of each target's message there. */
  private readonly buffers: { mail: Mail; indexes: Map<string, number> }[] = [];

  add<State>(phaseIndex: number, phase: Phase<State, unknown>, target: string, message: unknown): void {
    const buffer = (this.buffers[phaseIndex] ??= { mail: [phaseIndex, [], []], indexes: new Map<string, number>() });
    const [, targets, messages] = buffer.mail;
    if (targets.length === 0) this.mail.push(buffer.mail);
    if (phase.combine !== undefined) {
      const index = buffer.indexes.get(target);
      if (index !== undefined) {
        messages[index] = phase.combine(messages[index], message, target);
        return;
      }
      buffer.indexes.set(target, targets.length);
    }
    targets.push(target);
    messages.push(message);
  }
}
