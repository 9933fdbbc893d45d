import { describe, expect, test } from 'vitest';
import { freePorts, LOOPBACK } from '../../deploy/local-broker/settings.js';
import { useKafka } from '../kafka/support.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { jsonLines, runCli } from '../support/cli.js';

const NAMES = ['transfers', 'balances', 'account-roots', 'max-balances', 'dead-letters', 'changelog', 'exchange'];

const kafka = useKafka();
const topics = (prefix: string, ...args: string[]) =>
  runCli(['topics', ...args], { env: { CARDGRAPH_BROKERS: brokers(), CARDGRAPH_PREFIX: prefix } });

describe('cardgraph topics', () => {
  test('creates what is missing, as defined, and keeps the partition count for good', async () => {
    const prefix = uniquePrefix();
    const missing = await topics(prefix, 'check');
    expect(missing.code).toBe(1);
    expect(missing.stderr).toMatch(/^error: The topics .*\.transfers, .* do not exist.*"cardgraph topics create"\.\n$/);

    const made = await topics(prefix, 'create', '--partitions', '3');
    expect(made.code).toBe(0);
    const sound = { partitions: 3, problems: [], created: true };
    expect(jsonLines(made.stdout)).toMatchObject(NAMES.map((name) => ({ topic: `${prefix}.${name}`, ...sound })));
    const compacted = { 'cleanup.policy': 'compact', 'max.message.bytes': '8388608' };
    expect(await kafka().admin.topicConfigs(`${prefix}.changelog`)).toMatchObject(compacted);

    expect(jsonLines((await topics(prefix, 'create')).stdout).filter(({ created }) => created)).toEqual([]);
    expect(await topics(prefix, 'check')).toMatchObject({ code: 0, stderr: '' });
    const recount = await topics(prefix, 'create', '--partitions', '4');
    expect(recount).toMatchObject({ code: 1, stderr: expect.stringMatching(/3 partitions.*new --prefix/) });
  });

  test('names each wrong setting, changes none, and takes an input topic of any shape', async () => {
    const prefix = uniquePrefix();
    const [input, output] = [`${prefix}-upstream`, `${prefix}.max-balances`];
    await kafka().admin.createTopic({ topic: input, partitions: 5, configs: { 'cleanup.policy': 'compact' } });
    await kafka().admin.createTopic({ topic: output, partitions: 2, configs: {} });

    const { code, stdout, stderr } = await topics(prefix, 'create', '--transfers-topic', input);

    expect(code).toBe(1);
    const reports = jsonLines(stdout);
    expect(reports[0]).toMatchObject({ topic: input, partitions: 5, problems: [], warnings: [expect.any(String)] });
    expect(reports.filter(({ problems }) => problems.length > 0)).toMatchObject([{ topic: output }]);
    expect(stderr).toMatch(/cleanup.policy=delete, and needs compact.*max.message.bytes=\d+, and needs at least/);
    expect(await kafka().admin.topicConfigs(output)).toMatchObject({ 'cleanup.policy': 'delete' });
  });

  test('says in one line that the broker cannot be reached', async () => {
    const address = `${LOOPBACK}:${await freePorts(1)}`;
    const { code, stderr } = await topics('cards', 'check', '--brokers', address);
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`^error: Cannot reach Kafka at ${address} .*ECONNREFUSED.*--brokers.*\n$`));
  });

  test.each([
    [['--prefix', 'no spaces'], /cannot name a topic/],
    [['--prefix', 'same', '--transfers-topic', 'same.changelog'], /two purposes/],
    [['--brokers', ''], /Name a Kafka broker/],
  ])('refuses %j as wrong usage', async (args, message) => {
    expect(await topics('cards', 'create', ...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });
});
