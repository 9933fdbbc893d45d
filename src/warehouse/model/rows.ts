// Builds vault rows from card and account records. The functions do no I/O, and serve both the feed and the export.
import type { MaxBalance } from '../../cards/card.js';
import type { CardRecord } from '../../cards/records.js';
import type { HashKeys, Hub } from './hash-keys.js';
import { LOAD_DATE_OF_GHOST, RECORD_SOURCE_OF_GHOST, type RowOf, type LoadStamp } from './tables.js';

export type CardLinks = Pick<CardRecord, 'card' | 'account' | 'transferredTo' | 'transferredAt'>;
export type Maximum = Pick<MaxBalance, 'amount' | 'currency'>;
export type HubStamp = Omit<LoadStamp, 'effectiveFrom'>;
export type HubOf = (card: string) => Hub;

/** The dates of the latest effectivity row of a link in force. */
export type LinkDates = readonly [loadDate: string, appliedDate: string | null];
/** One card's links in force, by link key. */
export type CurrentLinks = Map<string, LinkDates>;
/** A link's row, with the business time that its effectivity row is to have. */
export type DatedLink = RowOf<'lnk_bv_account'> & { readonly applied_date: string | null };
/** One account's current maximum balance in each currency. */
export type CurrentMaxima = Map<string | null, string>;

export function ghostRow(keys: HashKeys): RowOf<'hub_account'> {
  return {
    hub_card_key: keys.zero,
    card_number: null,
    load_date: LOAD_DATE_OF_GHOST,
    record_source: RECORD_SOURCE_OF_GHOST,
  };
}

export function hubRow({ card, key }: Hub, stamp: HubStamp): RowOf<'hub_account'> {
  return { hub_card_key: key, card_number: card, load_date: stamp.loadDate, record_source: stamp.recordSource };
}

export function collisionRow(alternate: Hub, owner: string | null, stamp: HubStamp): RowOf<'vault_key_collision'> {
  return { ...hubRow(alternate, stamp), collides_with: owner };
}

export function linkRows(record: CardLinks, keys: HashKeys, hubOf: HubOf, stamp: LoadStamp): DatedLink[] {
  const [card, account] = [hubOf(record.card), hubOf(record.account)];
  const successors = record.transferredTo.length === 0 ? [null] : record.transferredTo.map(hubOf);
  return successors.map((successor) => ({
    lnk_bv_account_key: keys.link(card, successor, account),
    hub_card_key: card.key,
    hub_transferred_key: successor?.key ?? keys.zero,
    hub_account_key: account.key,
    load_date: stamp.loadDate,
    record_source: stamp.recordSource,
    applied_date: successor && transferTime(record, successor.card),
  }));
}

export function transferTime({ transferredAt }: CardLinks, successor: string): string | null {
  return transferredAt !== undefined && Object.hasOwn(transferredAt, successor) ? transferredAt[successor]! : null;
}

/**
 * Sets a card's `current` links to `links`, which are none if it has ceased to exist. Returns an effectivity satellite
 * row for each that ended, began or got another applied date.
 */
export function changeLinks(
  current: CurrentLinks,
  cardKey: string,
  links: readonly DatedLink[],
  stamp: LoadStamp,
): RowOf<'eff_sat_bv_account'>[] {
  const changes: [key: string, isEffective: boolean, appliedDate: string | null][] = [];
  if (current.size > 0) {
    const wanted = new Set(links.map((link) => link.lnk_bv_account_key));
    for (const key of current.keys()) if (!wanted.has(key) && current.delete(key)) changes.push([key, false, null]);
  }
  for (const { lnk_bv_account_key: key, applied_date: appliedDate } of links) {
    if (current.get(key!)?.[1] === appliedDate) continue;
    current.set(key!, [stamp.loadDate, appliedDate]);
    changes.push([key!, true, appliedDate]);
  }
  let oldest = stamp.loadDate;
  for (const [loadDate] of current.values()) if (loadDate < oldest) oldest = loadDate;
  return changes.map(([key, isEffective, appliedDate]) => ({
    lnk_bv_account_key: key,
    hub_card_key: cardKey,
    is_effective: isEffective,
    effective_from: stamp.effectiveFrom,
    oldest_load_date: oldest,
    load_date: stamp.loadDate,
    record_source: stamp.recordSource,
    applied_date: appliedDate,
  }));
}

/** Sets an account's `current` maxima. Returns a satellite row for each change, with a null balance if one ended. */
export function changeMaxima(
  current: CurrentMaxima,
  account: Hub,
  maxima: readonly Maximum[],
  keys: HashKeys,
  stamp: LoadStamp,
): RowOf<'sat_bv_account'>[] {
  const wanted = new Map(maxima.map(({ currency, amount }) => [currency, amount]));
  const currencies = [...new Set([...current.keys(), ...wanted.keys()])];
  return currencies
    .filter((currency) => current.get(currency) !== wanted.get(currency))
    .map((currency) => {
      const balance = wanted.get(currency) ?? null;
      if (balance === null) current.delete(currency);
      else current.set(currency, balance);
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
