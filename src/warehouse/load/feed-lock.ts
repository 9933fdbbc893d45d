// The lock on the one row of `vault_feed`, by which all who write to a vault take turns.
import type { Postgres } from '../database/postgres.js';
import { isoMicros, LoadClock, microsOf } from './load-clock.js';

export interface Turn {
  readonly clock: LoadClock;
  /** The date that the last writer left. */
  readonly lastLoadDate: string;
}

/** Waits for the lock, which is held until the transaction ends. */
export async function takeTurn(postgres: Postgres): Promise<Turn> {
  // The outer query reads the clock once the lock is ours.
  const [dates] = await postgres.query<{ micros: string; last: string }>(`
    SELECT ${microsOf(`greatest(clock_timestamp(), last_load_date + '1 microsecond')`)} AS micros,
      ${microsOf('last_load_date')} AS last
    FROM (SELECT last_load_date FROM vault_feed FOR UPDATE) feed`);
  return { clock: new LoadClock(Number(dates!.micros)), lastLoadDate: isoMicros(Math.max(0, Number(dates!.last))) };
}

/** Leaves the clock's last date for the next writer. It also tells running feeds to drop their caches. */
export async function endTurn(postgres: Postgres, clock: LoadClock): Promise<void> {
  await postgres.query('UPDATE vault_feed SET last_load_date = $1', [clock.last]);
}
