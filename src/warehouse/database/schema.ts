// The stored format. Every statement runs with the vault's schema as its search path.

export const SCHEMA_VERSION = 2;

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
    applied_date timestamptz,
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
    collides_with text,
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
    last_load_date timestamptz NOT NULL,
    offset_floor jsonb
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

/** Whether the effectivity row `e` says that its link holds, and is the link's latest. */
const IS_IN_FORCE = `
  e.is_effective AND NOT EXISTS (
    SELECT FROM eff_sat_bv_account later
    WHERE later.hub_card_key = e.hub_card_key AND later.load_date > e.load_date
      AND later.lnk_bv_account_key = e.lnk_bv_account_key
  )`;

// All of a card's links in force have one account, so any of them names it. The joins on hub_card_key are redundant,
// but give the planner a way by index from an account to its cards.
const VIEWS = `
  CREATE OR REPLACE VIEW current_lnk_bv_account AS
    SELECT e.lnk_bv_account_key, e.hub_card_key, l.hub_transferred_key, l.hub_account_key,
      e.effective_from, e.load_date, e.record_source, e.applied_date
    FROM eff_sat_bv_account e
    JOIN lnk_bv_account l ON l.lnk_bv_account_key = e.lnk_bv_account_key AND l.hub_card_key = e.hub_card_key
    WHERE ${IS_IN_FORCE};
  CREATE OR REPLACE VIEW current_sat_bv_account AS
    SELECT * FROM (
      SELECT DISTINCT ON (hub_account_key, currency) * FROM sat_bv_account
      ORDER BY hub_account_key, currency, load_date DESC
    ) s
    WHERE balance IS NOT NULL;
  CREATE OR REPLACE VIEW current_card_account AS
    SELECT card.card_number, account.card_number AS account_number, maximum.balance AS max_balance, maximum.currency
    FROM hub_account card
    CROSS JOIN LATERAL (
      SELECT e.lnk_bv_account_key FROM eff_sat_bv_account e
      WHERE e.hub_card_key = card.hub_card_key AND ${IS_IN_FORCE}
      ORDER BY e.load_date DESC, e.lnk_bv_account_key DESC LIMIT 1
    ) latest
    JOIN lnk_bv_account link
      ON link.lnk_bv_account_key = latest.lnk_bv_account_key AND link.hub_card_key = card.hub_card_key
    JOIN hub_account account ON account.hub_card_key = link.hub_account_key
    LEFT JOIN LATERAL (${latestMaxima('link.hub_account_key')}) maximum ON true;`;

export const CREATE_VAULT = VAULT + BOOKKEEPING + VIEWS;

/** From format 1. It rewrites no row and adds no table, so it is quick, and grants and users' own views stay. */
export const MIGRATE_VAULT = `
  ALTER TABLE vault_feed ADD offset_floor jsonb;
  ALTER TABLE eff_sat_bv_account ADD applied_date timestamptz;
  ALTER TABLE vault_key_collision ALTER collides_with DROP NOT NULL;
  ${VIEWS}
  UPDATE vault_feed SET schema_version = ${SCHEMA_VERSION}`;
