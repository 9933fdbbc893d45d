import type { Mail, RejectedInput } from './peers.js';
import type { Phase } from './program.js';

interface Bundle {
  readonly mail: Mail;
  /** Where each target's message is, for a phase that combines them. */
  readonly places: Map<string, number>;
}

/** What one superstep has for one other worker. */
export class Outbox {
  readonly rejections: RejectedInput[] = [];
  private readonly bundles = new Map<number, Bundle>();

  get mail(): Mail[] {
    return Array.from(this.bundles.values(), (bundle) => bundle.mail);
  }

  post<State>(number: number, phase: Phase<State, unknown>, target: string, message: unknown): void {
    let bundle = this.bundles.get(number);
    if (bundle === undefined) this.bundles.set(number, (bundle = { mail: [number, [], []], places: new Map() }));
    const [, targets, messages] = bundle.mail;
    if (phase.combine !== undefined) {
      const place = bundle.places.get(target);
      if (place !== undefined) {
        messages[place] = phase.combine(messages[place], message, target);
        return;
      }
      bundle.places.set(target, targets.length);
    }
    targets.push(target);
    messages.push(message);
  }
}
