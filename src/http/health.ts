import type { WorkerState } from '../service/monitor.js';
import { json, type Reply, type Route } from './route.js';

/** A spare owns no cards, but asks those who do. Were it unready, it would also hold up a rolling update. */
export function isReady(state: WorkerState): boolean {
  return state === 'running' || state === 'spare';
}

/** They need no token, so they tell nothing but the state. */
export function healthRoutes(currentState: () => WorkerState): Route[] {
  const readiness = (): Reply => {
    const state = currentState();
    return json({ ready: isReady(state), state }, isReady(state) ? 200 : 503);
  };
  return [
    { method: 'GET', path: '/healthz', isPublic: true, answer: () => json({ alive: true }) },
    { method: 'GET', path: '/readyz', isPublic: true, answer: readiness },
  ];
}
