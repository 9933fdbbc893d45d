import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { AssignerProtocol, Kafka, logLevel } from 'kafkajs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ConnectionLost } from '../../src/kafka/errors.js';
import type { GroupOptions, Member, Membership } from '../../src/service/ports.js';
import { Writer } from '../../src/service/commit/writer.js';
import { groupIdOf } from '../../src/service/job.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { intercept, newTopic, readToEnd, settled, useKafka, write } from './support.js';

const kafka = useKafka();

/** Tells each member its own name, and then everyone's. */
function assign(members: readonly Member[]) {
  const names = members.map(({ metadata }) => metadata.toString()).sort();
  return new Map(members.map(({ memberId, metadata }) => [memberId, Buffer.from(`${metadata} of ${names}`)]));
}

function member(groupId: string, name: string, options: GroupOptions = { heartbeatIntervalMs: 50 }) {
  const group = kafka().openGroup(groupId, options);
  onTestFinished(() => group.leave());
  return { join: () => group.join({ metadata: Buffer.from(name), assign }), leave: () => group.leave() };
}

const ending = ({ ended }: Membership) => ended.aborted || once(ended, 'abort');

async function pair(options?: GroupOptions) {
  const groupId = uniquePrefix();
  const [a, b] = [member(groupId, 'a', options), member(groupId, 'b', options)];
  const alone = await a.join();
  const joining = b.join();
  await ending(alone);
  return { groupId, a, b, alone, ofA: await a.join(), ofB: await joining };
}

describe('a group', () => {
  test('hands out what the assignor gives, and rebalances as members come and go', async () => {
    const { a, b, alone, ofA, ofB } = await pair();
    expect([alone, ofA, ofB].map(({ assignment }) => `${assignment}`)).toEqual(['a of a', 'a of a,b', 'b of a,b']);
    expect(alone.ended.reason).toMatchObject({ code: 'membership_ended', isFatal: false });
    expect(ofA).toMatchObject({ memberId: alone.memberId, generation: ofB.generation });

    await b.leave();
    expect(ofB.ended.aborted).toBe(true);
    await ending(ofA);
    expect(`${(await a.join()).assignment}`).toBe('a of a');
  });

  test('starts a new generation when a follower joins again with nothing changed', async () => {
    const { a, b, ofA, ofB } = await pair();
    const joining = b.join();
    await ending(ofA);
    await a.join();
    expect((await joining).generation).toBeGreaterThan(ofB.generation);
  });

  test('sends a heartbeat on request, however far off the next one is', async () => {
    const groupId = uniquePrefix();
    const membership = await member(groupId, 'a', { sessionTimeoutMs: 60_000, heartbeatIntervalMs: 50_000 }).join();
    await membership.heartbeat();

    const late = member(groupId, 'b');
    const joining = late.join().catch((error) => error);
    const answer = () => membership.heartbeat().catch((error) => error.code);
    await expect.poll(answer, { timeout: 10_000 }).toBe('membership_ended');
    await late.leave();
    expect(await joining).toMatchObject({ code: 'closed' });
  });

  test('keeps a member that does nothing, and ends the membership of one that is cut off', async () => {
    const a = member(uniquePrefix(), 'a', { sessionTimeoutMs: 2000 });
    const membership = await a.join();
    await sleep(2500);
    await membership.heartbeat();

    const cut = intercept('Heartbeat', () => Promise.reject(new ConnectionLost('cut off')));
    await ending(membership);
    expect(membership.ended.reason).toMatchObject({ code: 'membership_ended' });
    cut.mockRestore();
    expect((await a.join()).generation).toBeGreaterThan(membership.generation);
  });

  test('looks like a consumer group to a lag monitor', async () => {
    const { groupId } = await pair();
    const monitor = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
    const [described] = (await monitor.describeGroups([groupId])).groups;
    await monitor.disconnect();
    expect(described).toMatchObject({ protocolType: 'consumer', state: 'Stable' });
    expect(AssignerProtocol.MemberAssignment.decode(described!.members[0]!.memberAssignment)!.assignment).toEqual({});
  });
});

describe('a transaction', () => {
  test('commits for a member, and not once its generation is over', async () => {
    const topic = await newTopic(kafka());
    const { groupId, alone, ofA } = await pair();
    const writer = await kafka().openWriter(uniquePrefix());
    const positions = [{ topic, partition: 0, offset: 1 }];
    const commit = (value, member) =>
      writer.commit({ writes: [write(topic, [value])], groupOffsets: { groupId, positions, member } });

    await commit('in time', ofA);
    await expect(commit('too late', alone)).rejects.toMatchObject({ code: 'membership_ended' });
    await settled(kafka(), topic);
    expect((await readToEnd(kafka(), topic)).map(({ value }) => `${value}`)).toEqual(['in time']);
  });

  test('proves membership where heartbeats pass unchecked, and moves no offset by it', async () => {
    const [prefix, topic] = [uniquePrefix(), await newTopic(kafka())];
    const groupId = groupIdOf(prefix);
    // This is the answer of a coordinator that is loading the group.
    intercept('Heartbeat', async () => ({ errorCode: 0 }));
    const membership = await member(groupId, 'a', { sessionTimeoutMs: 2000 }).join();
    const writer = new Writer({ prefix, inputs: [{ topic }] }, await kafka().openWriter(prefix), membership);
    await writer.prove();

    // The coordinator hears no heartbeat of the first member, so it evicts that one.
    await member(groupId, 'b').join();
    await membership.heartbeat();
    await expect(writer.prove()).rejects.toMatchObject({ code: 'membership_ended' });

    const monitor = new Kafka({ brokers: brokers().split(','), logLevel: logLevel.NOTHING }).admin();
    const [{ partitions }] = await monitor
      .fetchOffsets({ groupId, topics: [topic] })
      .finally(() => monitor.disconnect());
    expect(partitions.map(({ offset }) => offset)).toEqual(['-1']);
  });
});
