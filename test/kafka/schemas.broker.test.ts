import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { brokers, uniquePrefix } from '../support/broker.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { readCommitted } from '../support/kcat.js';
import { shapes, tangle, transfer } from '../support/tangles.js';
import { settled, useKafka, write } from './support.js';

const readJson = (path: string) => JSON.parse(readFileSync(new URL(`../../topics/${path}`, import.meta.url), 'utf8'));
const { programs, roles } = readJson('definitions.json');
const definitions = { ...programs.cards.inputs, ...programs.cards.outputs, 'dead-letters': roles['dead-letters'] };
const SCHEMAS = Object.fromEntries(
  Object.entries(definitions).map(([kind, { name = kind, schema }]) => [name, readJson(`schemas/${schema}`)]),
);

const ajv = new Ajv2020();
const kafka = useKafka();

/** Our own records must not have a field that the schema lacks, though a consumer is told to allow them. */
const validator = (topic: string) => ajv.compile({ ...SCHEMAS[topic], additionalProperties: false });

describe('the schemas', () => {
  test('describe every record that publish and serve write', async () => {
    const prefix = uniquePrefix();
    const env = { CARDGRAPH_BROKERS: brokers(), CARDGRAPH_PREFIX: prefix };
    const manyActive = Array.from({ length: 101 }, (_, at) => transfer('fork', `branch-${at}`));
    const deep = shapes.chain(102).map(({ card, transferredTo }) => transfer(`c${card}`, `c${transferredTo}`));
    const events = [...tangle(3, { events: 200 }), ...manyActive, ...deep, transfer('loop', 'loop')];
    const input = events.map((event) => JSON.stringify(event)).join('\n');
    expect(await runCli(['topics', 'create', '--partitions', '2'], { env })).toMatchObject({ code: 0 });
    expect(await runCli(['publish', '-'], { env, input })).toMatchObject({ code: 0 });

    const check = async (name: string) => {
      await settled(kafka(), `${prefix}.${name}`);
      const values = (await readCommitted(brokers(), `${prefix}.${name}`)).flatMap(({ payload }) => payload ?? []);
      const isValid = validator(name);
      for (const value of values)
        expect(isValid(JSON.parse(value)), `${value}: ${ajv.errorsText(isValid.errors)}`).toBe(true);
      return values.join();
    };
    expect(await check('transfers')).toContain('"retract"');
    expect(await check('balances')).toContain('"restate"');

    const bad = [null, '{', Buffer.from([0, 0xff]), 'x'.repeat(70_000)].map((value) => ({ key: null, value }));
    const examples = ['transfers', 'balances'].map((name) =>
      write(
        `${prefix}.${name}`,
        SCHEMAS[name].examples.map((event) => JSON.stringify(event)),
      ),
    );
    await kafka()
      .openAppender()
      .append([{ topic: `${prefix}.transfers`, partition: 0, records: bad }, ...examples]);
    await runCli(['serve', '--until-idle', '--store', scratchFolder()], { env });

    expect(await check('account-roots')).toMatch(/^(?=.*"level":102,"path":null)(?=.*"root":null)/);
    expect(await check('max-balances')).toMatch(/^(?=.*"activeCards":null)(?=.*"currency":"EUR")/);
    expect(await check('dead-letters')).toMatch(/^(?=.*"raw":null)(?=.*"base64")(?=.*"truncated")/);
    expect(await readCommitted(brokers(), `${prefix}.dead-letters`)).toHaveLength(bad.length);
  });

  test.each(['transfers', 'balances'])('accept their own examples of %s', (topic) => {
    expect(SCHEMAS[topic].examples.map((event) => validator(topic)(event))).not.toContain(false);
  });

  test.each([
    ['transfers', { transferredTo: '2' }],
    ['transfers', { card: '1', op: 'retract' }],
    ['transfers', { card: '1', balance: '2.00' }],
    ['balances', { card: '1', balance: 'abc' }],
    ['balances', { card: '1', balance: '1', currency: 'dollar' }],
    ['account-roots', { card: '1', account: '1' }],
    ['dead-letters', { code: 'bad', message: 'Bad.', source: {}, raw: null }],
  ])('refuse on %s %j', (topic, message) => expect(validator(topic)(message)).toBe(false));
});
