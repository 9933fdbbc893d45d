// The stored format. Every statement runs with the vault's schema as its search path.

export const SCHEMA_VERSION = 1;

/**
 * The latest satellite row of each currency of one account. It hops from currency to currency down the index, so that
 * an account's history, however long, is not read.
 */
export function latestMaxima(accountKey: string): string {
  const latest = (condition: string): string => `
    SELECT s.currency, s.balance FROM sat_bv_account s
    WHERE s.hub_account_key = ${accountKey} ${condition}
    ORDER BY coalesce(s.currency, '') DESC, s.load_date DESC LIMIT 1`;
  return `
    WITH RECURSIVE latest AS (
      (${latest('')})
      UNION ALL
      SELECT next.* FROM latest, LATERAL (${latest(`AND coalesce(s.currency, '') < latest.currency`)}) next
    )
    SELECT currency, balance FROM latest WHERE balance IS NOT NULL`;
}

const LOADED = 'load_date timestamptz NOT NULL, record_source text NOT NULL';

const VAULT = `
  CREATE TABLE hub_account (
    hub_card_key bytea PRIMARY KEY,
    card_number text UNIQUE,
    ${LOADED}
  );
  CREATE TABLE lnk_bv_account (
    lnk_bv_account_key bytea PRIMARY KEY,
    hub_card_key bytea NOT NULL,
    hub_transferred_key bytea NOT NULL,
    hub_account_key bytea NOT NULL,
    ${LOADED}
  );
  CREATE INDEX ON lnk_bv_account (hub_account_key);
  CREATE TABLE eff_sat_bv_account (
    lnk_bv_account_key bytea NOT NULL,
    hub_card_key bytea NOT NULL,
    is_effective boolean NOT NULL,
    effective_from timestamptz NOT NULL,
    oldest_load_date timestamptz NOT NULL,
    ${LOADED},
    PRIMARY KEY (hub_card_key, load_date, lnk_bv_account_key)
  );
  CREATE TABLE sat_bv_account (
    hub_account_key bytea NOT NULL,
    currency text,
    balance numeric,
    hashdiff bytea NOT NULL,
    effective_from timestamptz NOT NULL,
    ${LOADED}
  );
  CREATE UNIQUE INDEX sat_bv_account_key ON sat_bv_account (hub_account_key, coalesce(currency, ''), load_date);
  CREATE TABLE vault_key_collision (
    hub_card_key bytea PRIMARY KEY,
    card_number text NOT NULL,
    collides_with text NOT NULL,
    ${LOADED}
  );`;

const BOOKKEEPING = `
  CREATE TABLE vault_feed (
    is_only_row boolean PRIMARY KEY DEFAULT true CHECK (is_only_row),
    schema_version integer NOT NULL,
    hash_algorithm text NOT NULL,
    keep_case boolean NOT NULL,
    cards_topic text NOT NULL,
    accounts_topic text NOT NULL,
    last_load_date timestamptz NOT NULL
  );
  CREATE TABLE vault_offset (
    topic text,
    partition integer,
    next_offset bigint NOT NULL,
    cluster_id text NOT NULL,
    topic_id text,
    PRIMARY KEY (topic, partition)
  );
  CREATE TABLE vault_rejected_record (
    topic text NOT NULL,
    partition integer NOT NULL,
    record_offset bigint NOT NULL,
    reason text NOT NULL,
    record_key bytea,
    record_value bytea,
    load_date timestamptz NOT NULL
  );`;

// A card has at least one link at any time, and a change of account replaces them all. So the link that began last
// names its account.
const VIEWS = `
  CREATE VIEW current_lnk_bv_account AS
    SELECT e.lnk_bv_account_key, e.hub_card_key, l.hub_transferred_key, l.hub_account_key,
      e.effective_from, e.load_date, e.record_source
    FROM (
      SELECT DISTINCT ON (hub_card_key, lnk_bv_account_key) * FROM eff_sat_bv_account
      ORDER BY hub_card_key, lnk_bv_account_key, load_date DESC
    ) e
    JOIN lnk_bv_account l USING (lnk_bv_account_key)
    WHERE e.is_effective;
  CREATE VIEW current_sat_bv_account AS
    SELECT * FROM (
      SELECT DISTINCT ON (hub_account_key, currency) * FROM sat_bv_account
      ORDER BY hub_account_key, currency, load_date DESC
    ) s
    WHERE balance IS NOT NULL;
  CREATE VIEW current_card_account AS
    SELECT card.card_number, account.card_number AS account_number, maximum.balance AS max_balance, maximum.currency
    FROM hub_account card
    CROSS JOIN LATERAL (
      SELECT e.lnk_bv_account_key FROM eff_sat_bv_account e
      WHERE e.hub_card_key = card.hub_card_key AND e.is_effective
      ORDER BY e.load_date DESC LIMIT 1
    ) begun
    JOIN lnk_bv_account link USING (lnk_bv_account_key)
    JOIN hub_account account ON account.hub_card_key = link.hub_account_key
    LEFT JOIN LATERAL (${latestMaxima('link.hub_account_key')}) maximum ON true;`;

export const CREATE_VAULT = VAULT + BOOKKEEPING + VIEWS;
