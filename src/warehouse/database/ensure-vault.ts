import { CardgraphError } from '../../errors.js';
import { DEFAULT_HASH_OPTIONS, HashKeys, type HashOptions } from '../model/hash-keys.js';
import type { Postgres } from './postgres.js';
import { ghostRow } from '../model/rows.js';
import { CREATE_VAULT, SCHEMA_VERSION } from './schema.js';
import { LOAD_DATE_OF_GHOST, VAULT_TABLES } from '../model/tables.js';

export interface VaultTopics {
  readonly cards: string;
  readonly accounts: string;
}

/** What a feed expects of its vault. A hash option that is left out is the vault's own, or a new vault's default. */
export interface VaultSettings extends Partial<HashOptions> {
  readonly topics: VaultTopics;
}

interface FeedRow {
  readonly schema_version: number;
  readonly hash_algorithm: HashOptions['algorithm'];
  readonly keep_case: boolean;
  readonly cards_topic: string;
  readonly accounts_topic: string;
}

/** Creates the vault, or checks that the one there was made with these settings. Resolves with its hash keys. */
export function ensureVault(postgres: Postgres, settings: VaultSettings): Promise<HashKeys> {
  const { schema } = postgres.target;
  return postgres.transaction(async () => {
    await postgres.query(`SELECT pg_advisory_xact_lock(hashtext('cardgraph vault'), hashtext($1))`, [schema]);
    const tables = await postgres.query<{ relname: string | null }>(
      'SELECT relname FROM pg_namespace n LEFT JOIN pg_class ON relnamespace = n.oid WHERE nspname = $1',
      [schema],
    );
    // IF NOT EXISTS would ask for the right to create schemas, even where it has nothing to do.
    if (tables.length === 0) await postgres.query(`CREATE SCHEMA ${postgres.quotedSchema}`);
    const names = tables.map(({ relname }) => relname);
    if (!names.includes('vault_feed')) await createVault(postgres, settings, names);
    const [stored] = await postgres.query<FeedRow>('SELECT * FROM vault_feed');
    const mismatch = stored ? findMismatch(stored, settings) : 'has lost the row of vault_feed';
    if (mismatch !== undefined) {
      throw new CardgraphError(
        'vault_mismatch',
        `The vault in schema ${postgres.quotedSchema} ${mismatch}. Another --schema starts a new vault.`,
      );
    }
    return new HashKeys({ algorithm: stored!.hash_algorithm, keepCase: stored!.keep_case });
  });
}

async function createVault(postgres: Postgres, settings: VaultSettings, names: (string | null)[]): Promise<void> {
  const taken = Object.keys(VAULT_TABLES).find((table) => names.includes(table));
  if (taken !== undefined) {
    throw new CardgraphError(
      'vault_mismatch',
      `Schema ${postgres.quotedSchema} has a table ${taken} that cardgraph did not create. Name another with --schema.`,
    );
  }
  const [database] = await postgres.query<{ server_encoding: string }>('SHOW server_encoding');
  if (!['UTF8', 'SQL_ASCII'].includes(database!.server_encoding)) {
    throw new CardgraphError(
      'vault_mismatch',
      `The database's encoding, ${database!.server_encoding}, cannot hold every card. Use a UTF8 database.`,
    );
  }
  const { algorithm = DEFAULT_HASH_OPTIONS.algorithm, keepCase = DEFAULT_HASH_OPTIONS.keepCase, topics } = settings;
  await postgres.query(CREATE_VAULT);
  await postgres.insert('hub_account', VAULT_TABLES.hub_account, [ghostRow(new HashKeys({ algorithm, keepCase }))]);
  const row = [SCHEMA_VERSION, algorithm, keepCase, topics.cards, topics.accounts, LOAD_DATE_OF_GHOST];
  await postgres.query('INSERT INTO vault_feed VALUES (true, $1, $2, $3, $4, $5, $6)', row);
}

function findMismatch(stored: FeedRow, { algorithm, keepCase, topics }: VaultSettings): string | undefined {
  if (stored.schema_version !== SCHEMA_VERSION) {
    return `has format ${stored.schema_version}, and this release knows format ${SCHEMA_VERSION} only`;
  }
  if (algorithm !== undefined && algorithm !== stored.hash_algorithm) {
    return `has ${stored.hash_algorithm} keys, so --hash ${algorithm} cannot feed it`;
  }
  if (keepCase !== undefined && keepCase !== stored.keep_case) {
    return `was created ${stored.keep_case ? 'with' : 'without'} --keep-case, and its keys cannot change`;
  }
  if (topics.cards !== stored.cards_topic || topics.accounts !== stored.accounts_topic) {
    return `is fed by ${stored.cards_topic} and ${stored.accounts_topic}, not by ${topics.cards} and ${topics.accounts}`;
  }
  return undefined;
}
