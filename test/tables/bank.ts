import { seededRandom } from '../support/random.js';

/** A table for each kind of key. Card numbers have 19 digits, in each type that can hold them. */
const DEFINITIONS = {
  by_card: {
    columns: `card_number bigint PRIMARY KEY, transferred_to bigint, balance numeric(12, 2), currency text`,
    key: ['card_number'],
  },
  by_pair: {
    columns: `card_number numeric(19), transferred_to numeric, PRIMARY KEY (card_number, transferred_to)`,
    key: ['card_number', 'transferred_to'],
  },
  by_id: { columns: `id int PRIMARY KEY, card_number text NOT NULL, transferred_to text`, key: ['id'], isFull: true },
  no_key: { columns: `card_number bigint NOT NULL, transferred_to bigint`, key: [], isFull: true },
  balances: {
    columns: `card_number text, currency char(3), balance numeric, PRIMARY KEY (card_number, currency)`,
    key: ['card_number', 'currency'],
  },
};
export const TABLES = Object.keys(DEFINITIONS);

const literal = (value) => (value === null ? 'NULL' : `'${value}'`);
const where = (row) =>
  Object.entries(row)
    .map(([column, value]) => `${column} IS NOT DISTINCT FROM ${literal(value)}`)
    .join(' AND ');

/** Writes seeded SQL for one table, and remembers every row that the table ever had. */
export class SeededTable {
  readonly history = [];
  /** How many records Debezium makes of the statements so far. A delete is two, with its tombstone. */
  records = 0;
  private readonly rows = [];
  private readonly random;
  private readonly key: string[];

  constructor(readonly name: string) {
    this.random = seededRandom(TABLES.indexOf(name) + 1);
    this.key = DEFINITIONS[name].key;
  }

  create(rows: number): string {
    const { columns, isFull } = DEFINITIONS[this.name];
    return [
      // A table's own columns may have the names of an envelope's, and need a made-up value in a delete.
      `CREATE TABLE ${this.name} (${columns}, op text NOT NULL DEFAULT 'erase', source text)`,
      `ALTER TABLE ${this.name} REPLICA IDENTITY ${isFull ? 'FULL' : 'DEFAULT'}`,
      ...Array.from({ length: rows }, () => this.insert()),
    ].join(';\n');
  }

  change(statements: number): string {
    const kinds = [() => this.insert(), () => this.update(false), () => this.update(true), () => this.delete()];
    return Array.from({ length: statements }, (_, at) => kinds[at % kinds.length]()).join(';\n');
  }

  private insert() {
    const row = this.newRow();
    this.records++;
    return `INSERT INTO ${this.name} (${Object.keys(row)}) VALUES (${Object.values(row).map(literal)})`;
  }

  private update(changesKey) {
    const old = this.takeRow();
    const row = this.newRow(changesKey ? {} : Object.fromEntries(this.key.map((column) => [column, old[column]])));
    this.records += this.key.some((column) => row[column] !== old[column]) ? 3 : 1;
    const assignments = Object.entries(row).map(([column, value]) => `${column} = ${literal(value)}`);
    return `UPDATE ${this.name} SET ${assignments}, source = 'update' WHERE ${where(old)}`;
  }

  private delete() {
    this.records += 2;
    return `DELETE FROM ${this.name} WHERE ${where(this.takeRow())}`;
  }

  private takeRow() {
    return this.rows.splice(this.random.below(this.rows.length), 1)[0];
  }

  /** Where the key does not hold the card, rows of one transfer would be in no order. So no transfer comes twice there. */
  private newRow(fixed = {}) {
    const hasCardInKey = this.key.includes('card_number');
    const [taken, unique] = hasCardInKey ? [this.rows, this.key] : [this.history, ['card_number', 'transferred_to']];
    for (;;) {
      const row = { ...this.randomRow(), ...fixed };
      if (taken.some((other) => unique.every((column) => other[column] === row[column]))) continue;
      this.rows.push(row);
      this.history.push(row);
      return row;
    }
  }

  private randomRow() {
    const { random, name } = this;
    const card = () => String(4111111111111111001n + BigInt(random.below(60)));
    const orNull = (value) => (random.chance(0.2) ? null : value);
    const money = {
      balance: orNull(((random.below(2_000_000) - 1_000_000) / 100).toFixed(2)),
      currency: random.chance(0.5) ? 'USD' : 'EUR',
    };
    if (name === 'balances') return { card_number: card(), ...money };
    return {
      card_number: card(),
      transferred_to: name === 'by_pair' ? card() : orNull(card()),
      ...(name === 'by_card' && money),
      ...(name === 'by_id' && { id: this.history.length }),
    };
  }
}

/** A CSV file of the transfers that the tables hold now. Cards stay and peaks keep their highs, so it has all of those. */
export async function equivalentFile(postgres, tables: SeededTable[]): Promise<string> {
  const lines = ['card,transferredTo,balance,currency'];
  for (const { name, history } of tables) {
    for (const { card_number, transferred_to, balance, currency } of history) {
      lines.push([card_number, '', balance, currency].join());
      if (transferred_to) lines.push(`${transferred_to},,,`);
    }
    if (name === 'balances') continue;
    for (const row of await postgres.query(`SELECT * FROM ${name}`)) {
      lines.push([row.card_number, row.transferred_to, '', ''].join());
    }
  }
  return lines.join('\n');
}
