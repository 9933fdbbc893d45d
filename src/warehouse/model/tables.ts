import type { Columns, ColumnType } from '../../files/write/columns.js';

export const RECORD_SOURCE_OF_GHOST = 'SYSTEM';
export const LOAD_DATE_OF_GHOST = '1900-01-01T00:00:00.000Z';

const LOADED = { load_date: 'time', record_source: 'text' } as const;

/** The vault's tables, as both the feed and the export write them. `database/schema.ts` defines them in SQL. */
export const VAULT_TABLES = {
  hub_account: { hub_card_key: 'hash', card_number: 'text', ...LOADED },
  lnk_bv_account: {
    lnk_bv_account_key: 'hash',
    hub_card_key: 'hash',
    hub_transferred_key: 'hash',
    hub_account_key: 'hash',
    ...LOADED,
  },
  eff_sat_bv_account: {
    lnk_bv_account_key: 'hash',
    hub_card_key: 'hash',
    is_effective: 'boolean',
    effective_from: 'time',
    oldest_load_date: 'time',
    ...LOADED,
    applied_date: 'time',
  },
  sat_bv_account: {
    hub_account_key: 'hash',
    currency: 'text',
    balance: 'amount',
    hashdiff: 'hash',
    effective_from: 'time',
    ...LOADED,
  },
  vault_key_collision: { hub_card_key: 'hash', card_number: 'text', collides_with: 'text', ...LOADED },
} as const satisfies Record<string, Columns>;

export type VaultTable = keyof typeof VAULT_TABLES;

type Cell<Type extends ColumnType> = Type extends 'boolean' ? boolean : string | null;

export type RowOf<Table extends VaultTable> = {
  readonly [Name in keyof (typeof VAULT_TABLES)[Table]]: Cell<(typeof VAULT_TABLES)[Table][Name] & ColumnType>;
};

/** The metadata of a change's rows: its load date, when it took effect, and its record source. */
export interface LoadStamp {
  readonly loadDate: string;
  readonly effectiveFrom: string;
  readonly recordSource: string;
}
