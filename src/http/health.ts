import type { WorkerState } from '../service/monitor.js';
import { json, type Reply, type Route } from './route.js';

/** Whether a worker takes requests. A spare does, as it forwards them; unready, it would stall a rolling update. */
export function isReady(state: WorkerState): boolean {
  return state === 'running' || state === 'spare';
}

/** The liveness and readiness probes. They need no token, so they reveal nothing but the worker's state. */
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
