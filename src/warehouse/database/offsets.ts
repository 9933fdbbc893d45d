// The vault's place in its topics. Every function runs in the caller's transaction.
import type { Position } from '../../service/ports.js';
import type { Postgres } from './postgres.js';

/** An offset as `vault_offset` stores it, with the ids that show whether the cluster or topic has been replaced. */
export interface StoredOffset extends Position {
  readonly clusterId: string;
  readonly topicId: string | null;
}

const AS_GIVEN = 'AS given (topic text, partition integer, "offset" bigint, "clusterId" text, "topicId" text)';

export function readOffsets(postgres: Postgres): Promise<StoredOffset[]> {
  return postgres.query<StoredOffset>(`
    SELECT topic, partition, next_offset::float8 AS "offset", cluster_id AS "clusterId", topic_id AS "topicId"
    FROM vault_offset`);
}

/**
 * Raises the offsets to their floor, and then stores `starts` for partitions that still have none. A missing topic id
 * is filled in once the brokers give one.
 */
export async function completeOffsets(postgres: Postgres, starts: readonly StoredOffset[]): Promise<void> {
  await postgres.query(`
    INSERT INTO vault_offset SELECT given.* FROM vault_feed, jsonb_to_recordset(offset_floor) ${AS_GIVEN}
    ON CONFLICT (topic, partition) DO UPDATE SET next_offset = excluded.next_offset
    WHERE vault_offset.next_offset < excluded.next_offset`);
  await postgres.query(
    `INSERT INTO vault_offset SELECT * FROM json_to_recordset($1) ${AS_GIVEN}
     ON CONFLICT (topic, partition) DO UPDATE SET topic_id = excluded.topic_id
     WHERE vault_offset.topic_id IS NULL AND vault_offset.cluster_id = excluded.cluster_id`,
    [JSON.stringify(starts)],
  );
}

/** Makes the present offsets the floor: no record before them is ever loaded again, even if they are reset by hand. */
export async function raiseFloor(postgres: Postgres): Promise<void> {
  await postgres.query('UPDATE vault_feed SET offset_floor = $1', [JSON.stringify(await readOffsets(postgres))]);
}

export async function moveOffsets(postgres: Postgres, positions: readonly Position[]): Promise<void> {
  await postgres.query(
    `UPDATE vault_offset o SET next_offset = given."offset" FROM json_to_recordset($1) ${AS_GIVEN}
     WHERE o.topic = given.topic AND o.partition = given.partition`,
    [JSON.stringify(positions)],
  );
}

/** Puts these offsets in place of all that are stored, and makes them the floor. */
export async function replaceOffsets(postgres: Postgres, offsets: readonly StoredOffset[]): Promise<void> {
  await postgres.query('DELETE FROM vault_offset; UPDATE vault_feed SET offset_floor = NULL');
  await completeOffsets(postgres, offsets);
  await raiseFloor(postgres);
}
