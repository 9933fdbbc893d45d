// The rows that a record gives, and those that a change of record adds. Pure, and shared by the feed and the export.
import type { MaxBalance } from '../cards/card.js';
import type { CardRecord } from '../cards/records.js';
import type { HashKeys, Hub } from './hash-keys.js';
import { LOAD_DATE_OF_GHOST, RECORD_SOURCE_OF_GHOST, type RowOf, type Stamp } from './tables.js';

export type CardLinks = Pick<CardRecord, 'card' | 'account' | 'transferredTo'>;
export type Maximum = Pick<MaxBalance, 'amount' | 'currency'>;
export type HubOf = (card: string) => Hub;

/** The links that hold for one card: by link key, the load date of the row that began each. */
export type HeldLinks = Map<string, string>;
/** The maxima that hold for one account: by currency, the amount. */
export type HeldMaxima = Map<string | null, string>;

export function ghostRow(keys: HashKeys): RowOf<'hub_account'> {
  return {
    hub_card_key: keys.zero,
    card_number: null,
    load_date: LOAD_DATE_OF_GHOST,
    record_source: RECORD_SOURCE_OF_GHOST,
  };
}

export function hubRow({ card, key }: Hub, stamp: Stamp): RowOf<'hub_account'> {
  return { hub_card_key: key, card_number: card, load_date: stamp.loadDate, record_source: stamp.recordSource };
}

export function collisionRow(displaced: Hub, holder: string, stamp: Stamp): RowOf<'vault_key_collision'> {
  return { ...hubRow(displaced, stamp), collides_with: holder };
}

export function linkRows(record: CardLinks, keys: HashKeys, hubOf: HubOf, stamp: Stamp): RowOf<'lnk_bv_account'>[] {
  const [card, account] = [hubOf(record.card), hubOf(record.account)];
  const successors = record.transferredTo.length === 0 ? [null] : record.transferredTo.map(hubOf);
  return successors.map((successor) => ({
    lnk_bv_account_key: keys.link(card, successor, account),
    hub_card_key: card.key,
    hub_transferred_key: successor?.key ?? keys.zero,
    hub_account_key: account.key,
    load_date: stamp.loadDate,
    record_source: stamp.recordSource,
  }));
}

/** Makes `links`, all of one card, the ones that it holds, and gives a row for each link that began or ceased. */
export function changeLinks(
  held: HeldLinks,
  links: readonly RowOf<'lnk_bv_account'>[],
  stamp: Stamp,
): RowOf<'eff_sat_bv_account'>[] {
  const wanted = new Set(links.map((link) => link.lnk_bv_account_key!));
  const ceased = [...held.keys()].filter((key) => !wanted.has(key));
  const begun = [...wanted].filter((key) => !held.has(key));
  for (const key of ceased) held.delete(key);
  for (const key of begun) held.set(key, stamp.loadDate);
  const oldest = [...held.values()].reduce((a, b) => (a < b ? a : b));
  return [...ceased, ...begun].map((key) => ({
    lnk_bv_account_key: key,
    hub_card_key: links[0]!.hub_card_key,
    is_effective: wanted.has(key),
    effective_from: stamp.effectiveFrom,
    oldest_load_date: oldest,
    load_date: stamp.loadDate,
    record_source: stamp.recordSource,
  }));
}

/** Makes `maxima` the ones that an account holds, and gives a row for each that changed: a null for one that ended. */
export function changeMaxima(
  held: HeldMaxima,
  account: Hub,
  maxima: readonly Maximum[],
  keys: HashKeys,
  stamp: Stamp,
): RowOf<'sat_bv_account'>[] {
  const wanted = new Map(maxima.map(({ currency, amount }) => [currency, amount]));
  const currencies = [...new Set([...held.keys(), ...wanted.keys()])];
  return currencies
    .filter((currency) => held.get(currency) !== wanted.get(currency))
    .map((currency) => {
      const balance = wanted.get(currency) ?? null;
      if (balance === null) held.delete(currency);
      else held.set(currency, balance);
      return {
        hub_account_key: account.key,
        currency,
        balance,
        hashdiff: keys.hashdiff([balance, currency]),
        effective_from: stamp.effectiveFrom,
        load_date: stamp.loadDate,
        record_source: stamp.recordSource,
      };
    });
}
