// The results as the manual defines them, by the most direct means. It imports nothing from src/.

const byId = (a, b) => Buffer.byteLength(a) - Buffer.byteLength(b) || Buffer.compare(Buffer.from(a), Buffer.from(b));

function scaled(amount) {
  const [whole, fraction = ''] = String(amount).split('.');
  return BigInt(whole + fraction.padEnd(18, '0'));
}

function written(units) {
  const digits = (units < 0n ? -units : units).toString().padStart(19, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -18)}.${digits.slice(-18).replace(/0+$/, '').padEnd(2, '0')}`;
}

/** The fewest steps from `start` to each card that it reaches. */
function distances(start, next) {
  const found = new Map([[start, 0]]);
  for (const [card, distance] of found) {
    for (const other of next(card)) if (!found.has(other)) found.set(other, distance + 1);
  }
  return found;
}

function blankCard() {
  return { to: new Set(), from: new Set(), times: new Map(), since: Infinity, replacedAt: -Infinity, peaks: new Map() };
}

/** Takes events as they are on the topics, with clean ids and `at` in epoch milliseconds or ISO 8601. */
export class Reference {
  cards = new Map();

  constructor(events = []) {
    for (const event of events) this.apply(event);
  }

  /** False if the event is past the limit of successors. */
  apply({ card: id, transferredTo = null, balance, currency = null, op, at: time = null }) {
    const at = typeof time === 'string' ? Date.parse(time) : time;
    const card = this.card(id);
    if (op === 'erase') return this.erase(id);
    if (balance !== undefined) {
      card.isErased = false;
      const peak = card.peaks.get(currency) ?? { units: scaled(balance), restatedAt: -Infinity };
      if (at !== null && at < peak.restatedAt) return true;
      if (op === 'restate' || scaled(balance) > peak.units) peak.units = scaled(balance);
      if (op === 'restate' && at !== null) peak.restatedAt = at;
      card.peaks.set(currency, peak);
      return true;
    }
    const applies = (to) => at === null || at >= Math.max(card.replacedAt, card.times.get(to) ?? -Infinity);
    const others = op === 'replace' ? [...card.to].filter((to) => to !== transferredTo && applies(to)) : [];
    const isNew = transferredTo !== null && !card.to.has(transferredTo);
    if (isNew && op !== 'retract' && applies(transferredTo) && card.to.size - others.length === 1000) return false;
    card.isErased = false;
    if (isNew) this.card(transferredTo).isErased = false;
    if (transferredTo !== null && applies(transferredTo)) {
      this.link(id, transferredTo, op === 'retract' ? 'delete' : 'add', at);
    }
    for (const to of others) this.link(id, to, 'delete', at);
    if (at !== null && op === 'replace') card.replacedAt = Math.max(card.replacedAt, at);
    if (at !== null && op !== 'retract') card.since = Math.min(card.since, at);
    return true;
  }

  link(id, to, change, at) {
    this.card(id).to[change](to);
    this.card(to).from[change](id);
    if (at !== null) this.card(id).times.set(to, at);
  }

  erase(id) {
    for (const to of this.card(id).to) this.link(id, to, 'delete', null);
    this.cards.set(id, { ...blankCard(), from: this.card(id).from, isErased: true });
    return true;
  }

  /** `{cards, accounts}`: two maps from key to record. */
  results() {
    const [cards, accounts] = [new Map(), new Map()];
    for (const id of this.cards.keys()) {
      if (cards.has(id) || (this.card(id).isErased && this.card(id).from.size === 0)) continue;
      const members = [...distances(id, (card) => [...this.card(card).to, ...this.card(card).from]).keys()];
      const records = this.cardRecords(members);
      for (const record of records) cards.set(record.card, record);
      accounts.set(records[0].account, this.accountRecord(records));
    }
    return { cards, accounts };
  }

  card(id) {
    if (!this.cards.has(id)) this.cards.set(id, blankCard());
    return this.cards.get(id);
  }

  cardRecords(members) {
    const isOrigin = (id) => [...this.card(id).from].every((from) => from === id);
    const ranked = members.toSorted(
      (a, b) => isOrigin(b) - isOrigin(a) || this.card(a).since - this.card(b).since || byId(a, b),
    );
    const reach = new Map(members.map((id) => [id, distances(id, (card) => this.card(card).to)]));
    const origins = ranked.filter(isOrigin);
    const rootOf = (id) => origins.find((origin) => reach.get(origin).has(id)) ?? null;
    const levelOf = (id) => (rootOf(id) === null ? null : 1 + reach.get(rootOf(id)).get(id));
    const parentOf = (id) =>
      [...this.card(id).from]
        .filter((from) => rootOf(from) !== null && rootOf(from) === rootOf(id) && levelOf(from) === levelOf(id) - 1)
        .sort(byId)[0] ?? null;
    const pathOf = (id) => (id === null ? [] : [...pathOf(parentOf(id)), id]);
    const datesOf = ({ to, times }) => {
      const dated = [...to].sort(byId).filter((id) => times.has(id));
      const entries = dated.map((id) => [id, new Date(times.get(id)).toISOString()]);
      return entries.length === 0 ? {} : { transferredAt: Object.fromEntries(entries) };
    };

    return members.map((id) => ({
      card: id,
      account: ranked[0],
      root: rootOf(id),
      parent: parentOf(id),
      level: levelOf(id),
      path: rootOf(id) === null || levelOf(id) > 100 ? null : pathOf(id),
      transferredTo: [...this.card(id).to].sort(byId),
      isLeaf: this.card(id).to.size === 0,
      isCyclic: [...this.card(id).to].some((to) => reach.get(to).has(id)),
      ...datesOf(this.card(id)),
    }));
  }

  accountRecord(records) {
    const ids = records.map(({ card }) => card).sort(byId);
    const active = ids.filter((id) => this.card(id).to.size === 0);
    const currencies = [...new Set(ids.flatMap((id) => [...this.card(id).peaks.keys()]))];
    return {
      account: records[0].account,
      cardCount: ids.length,
      activeCount: active.length,
      activeCards: active.length > 100 ? null : active,
      hasCycle: records.some(({ isCyclic }) => isCyclic),
      maxBalances: currencies
        .sort((a, b) => (a ?? '').localeCompare(b ?? '', 'en'))
        .map((currency) => {
          const unitsOf = (id) => this.card(id).peaks.get(currency)?.units;
          const card = ids
            .filter((id) => unitsOf(id) !== undefined)
            .reduce((best, id) => (unitsOf(id) > unitsOf(best) ? id : best));
          return { amount: written(unitsOf(card)), currency, card };
        }),
    };
  }
}

/** The changes that lead from one `results()` to another. */
export function difference(before, after) {
  return [
    ['card', before.cards, after.cards],
    ['account', before.accounts, after.accounts],
  ].flatMap(([type, old, now]) =>
    [...new Set([...old.keys(), ...now.keys()])]
      .filter((key) => JSON.stringify(old.get(key)) !== JSON.stringify(now.get(key)))
      .map((key) => ({ type, key, value: now.get(key) ?? null })),
  );
}
