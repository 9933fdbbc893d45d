import { CardgraphError } from '../../errors.js';
import { DEFAULT_HASH_OPTIONS, HashKeys, type HashOptions } from '../model/hash-keys.js';
import type { Postgres } from './postgres.js';
import { ghostRow } from '../model/rows.js';
import { CREATE_VAULT, MIGRATE_VAULT, SCHEMA_VERSION } from './schema.js';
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

/** A hash option or the topics may be left out, and are then not checked. */
export type ExpectedSettings = Partial<VaultSettings>;

/** Creates the vault, or checks and migrates the one that is there. Resolves with its hash keys. */
export function ensureVault(postgres: Postgres, settings: VaultSettings): Promise<HashKeys> {
  return postgres.transaction(async () => {
    await lockSchema(postgres);
    const names = await relationsOf(postgres);
    // IF NOT EXISTS would ask for the right to create schemas, even where it has nothing to do.
    if (names.length === 0) await postgres.query(`CREATE SCHEMA ${postgres.quotedSchema}`);
    if (!names.includes('vault_feed')) await createVault(postgres, settings, names);
    return checkAndMigrate(postgres, settings);
  });
}

/** Checks and migrates a vault that must exist. */
export function migrateVault(postgres: Postgres, settings: ExpectedSettings): Promise<HashKeys> {
  return postgres.transaction(async () => {
    await lockSchema(postgres);
    return checkAndMigrate(postgres, settings);
  });
}

/** Checks a vault that must exist in the present format. It writes nothing, and runs in the caller's transaction. */
export async function checkVault(postgres: Postgres, settings: ExpectedSettings): Promise<void> {
  const { schema_version: version } = await readFeedRow(postgres, settings);
  if (version < SCHEMA_VERSION) throw needsMigration(postgres, version);
}

async function lockSchema(postgres: Postgres): Promise<void> {
  await postgres.query(`SELECT pg_advisory_xact_lock(hashtext('cardgraph vault'), hashtext($1))`, [
    postgres.target.schema,
  ]);
}

/** The names in the vault's schema: none if there is no such schema, and one null if it is empty. */
async function relationsOf(postgres: Postgres): Promise<(string | null)[]> {
  const rows = await postgres.query<{ relname: string | null }>(
    'SELECT relname FROM pg_namespace n LEFT JOIN pg_class ON relnamespace = n.oid WHERE nspname = $1',
    [postgres.target.schema],
  );
  return rows.map(({ relname }) => relname);
}

async function readFeedRow(postgres: Postgres, settings: ExpectedSettings): Promise<FeedRow> {
  const schema = postgres.quotedSchema;
  if (!(await relationsOf(postgres)).includes('vault_feed')) {
    throw new CardgraphError('vault_missing', `Schema ${schema} holds no vault. Check --postgres and --schema.`);
  }
  const [stored] = await postgres.query<FeedRow>(`SELECT * FROM ${schema}.vault_feed`);
  const mismatch = stored ? findMismatch(stored, settings) : 'has lost the row of vault_feed';
  if (mismatch === undefined) return stored!;
  throw new CardgraphError(
    'vault_mismatch',
    `The vault in schema ${schema} ${mismatch}. Another --schema starts a new vault.`,
  );
}

async function checkAndMigrate(postgres: Postgres, settings: ExpectedSettings): Promise<HashKeys> {
  const stored = await readFeedRow(postgres, settings);
  if (stored.schema_version < SCHEMA_VERSION) {
    if (!(await ownsVault(postgres))) throw needsMigration(postgres, stored.schema_version);
    await postgres.query(MIGRATE_VAULT);
  }
  return new HashKeys({ algorithm: stored.hash_algorithm, keepCase: stored.keep_case });
}

/** Whether this role may alter the vault's tables. */
export async function ownsVault(postgres: Postgres): Promise<boolean> {
  const [row] = await postgres.query<{ owns: boolean }>(
    `SELECT bool_and(pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relnamespace, 'CREATE')) AS owns
     FROM pg_class WHERE oid = ANY ($1::regclass[])`,
    [['vault_feed', ...Object.keys(VAULT_TABLES)]],
  );
  return row!.owns;
}

function needsMigration({ quotedSchema }: Postgres, version: number): CardgraphError {
  return new CardgraphError(
    'vault_needs_migration',
    `The vault in schema ${quotedSchema} has format ${version}, and this release needs format ${SCHEMA_VERSION}. ` +
      'Run "cardgraph vault migrate" once, as the owner of its tables.',
  );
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

function findMismatch(stored: FeedRow, { algorithm, keepCase, topics }: ExpectedSettings): string | undefined {
  if (stored.schema_version > SCHEMA_VERSION) {
    return `has format ${stored.schema_version}, and this release knows formats up to ${SCHEMA_VERSION}`;
  }
  if (algorithm !== undefined && algorithm !== stored.hash_algorithm) {
    return `has ${stored.hash_algorithm} keys, so --hash ${algorithm} cannot feed it`;
  }
  if (keepCase !== undefined && keepCase !== stored.keep_case) {
    return `was created ${stored.keep_case ? 'with' : 'without'} --keep-case, and its keys cannot change`;
  }
  if (topics && (topics.cards !== stored.cards_topic || topics.accounts !== stored.accounts_topic)) {
    return `is fed by ${stored.cards_topic} and ${stored.accounts_topic}, not by ${topics.cards} and ${topics.accounts}, to which "cardgraph vault attach" would move it`;
  }
  return undefined;
}
