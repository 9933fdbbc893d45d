import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';

/** The address of the broker that all `*.broker.test.ts` files share. */
export function brokers(): string {
  return inject('brokers');
}

/** A prefix, topic or group name that no other test has. */
export function uniquePrefix(): string {
  return `test-${randomBytes(4).toString('hex')}`;
}
