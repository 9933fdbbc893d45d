import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '../../errors.js';
import { unwritable } from '../../files/failures.js';
import { writeTable } from '../../files/write/formats.js';
import type { Logger } from '../../logger.js';
import { DEFAULT_HASH_OPTIONS } from '../../warehouse/model/hash-keys.js';
import { snapshotVault } from '../../warehouse/snapshot.js';
import { VAULT_TABLES, type VaultTable } from '../../warehouse/model/tables.js';
import { ProgressLine } from './progress.js';
import { withCardStore } from '../read-store.js';
import type { HashFlags } from '../options/vault.js';
import type { TokenKeyFlags } from '../options/token-key.js';

interface Flags extends HashFlags, TokenKeyFlags {
  readonly store: string;
  readonly format?: string;
  readonly out?: string;
}

/** Writes a file for each table into the folder `out`. */
export async function exportVault(flags: Flags, logger: Logger): Promise<void> {
  const {
    format = 'csv',
    out,
    hash: algorithm = DEFAULT_HASH_OPTIONS.algorithm,
    keepCase = DEFAULT_HASH_OPTIONS.keepCase,
  } = flags;
  if (out === undefined || out === '-') throw new UsageError('A vault has several tables. Name a folder with --out.');
  if (format !== 'csv' && format !== 'parquet')
    throw new UsageError(`A vault is exported as csv or parquet, not as ${format}.`);
  const progress = new ProgressLine('rows');
  await withCardStore(
    flags.store,
    async (store) => {
      await mkdir(out, { recursive: true }).catch((cause) => Promise.reject(unwritable(out, cause)));
      const snapshot = await snapshotVault(store.committed, { algorithm, keepCase }, logger);
      for (const table of Object.keys(VAULT_TABLES) as VaultTable[]) {
        const file = join(out, `${table}.${format}`);
        await writeTable(file, format, VAULT_TABLES[table], snapshot[table], (rows) => progress.add(rows));
      }
    },
    flags,
  ).finally(() => progress.clear());
}
