import { VAULT_TABLES } from '../model/tables.js';
import type { Postgres } from './postgres.js';

const TABLES = Object.keys(VAULT_TABLES).filter((table) => table !== 'vault_key_collision');

/** The indexes whose definition says all about them. One that somebody has tuned or given a role is left out. */
const PLAIN_INDEXES = `
  SELECT
    CASE WHEN c.oid IS NULL THEN format('DROP INDEX %s', indexrelid::regclass)
      ELSE format('ALTER TABLE %s DROP CONSTRAINT %I', indrelid::regclass, conname) END AS drop,
    CASE WHEN c.oid IS NULL THEN pg_get_indexdef(indexrelid)
      ELSE format('ALTER TABLE %s ADD CONSTRAINT %I %s', indrelid::regclass, conname, pg_get_constraintdef(c.oid)) END AS build
  FROM pg_index JOIN pg_class i ON i.oid = indexrelid LEFT JOIN pg_constraint c ON conindid = indexrelid
  WHERE indrelid = ANY ($1::regclass[]) AND relkind = 'i' AND reltablespace = 0 AND reloptions IS NULL
    AND indisvalid AND NOT indisreplident AND NOT indisclustered
    AND NOT EXISTS (SELECT FROM pg_description WHERE objoid IN (i.oid, c.oid))`;

/** Whether the tables hold no card, and have no trigger or foreign key, which might need their indexes. */
export async function isBare(postgres: Postgres): Promise<boolean> {
  const [row] = await postgres.query<{ is_bare: boolean }>(
    `SELECT NOT EXISTS (SELECT FROM hub_account WHERE card_number IS NOT NULL)
       AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY ($1::regclass[])) AS is_bare`,
    [TABLES],
  );
  return row!.is_bare;
}

/** Drops the indexes, runs `work`, and builds them again, all in the caller's transaction. Readers wait until it ends. */
export async function withoutIndexes(postgres: Postgres, work: () => Promise<void>): Promise<void> {
  await postgres.query(`LOCK ${TABLES.join()} NOWAIT; SET LOCAL maintenance_work_mem = '256MB'`);
  const indexes = await postgres.query<{ drop: string; build: string }>(PLAIN_INDEXES, [TABLES]);
  for (const { drop } of indexes) await postgres.query(drop);
  await work();
  for (const { build } of indexes) await postgres.query(build);
}
