import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Contact } from '../../src/kafka/contact.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

test('a request that times out gets longer until it is answered promptly, and no other does', () => {
  const contact = new Contact(2000);
  contact.opened(10);
  const timeouts = () => ['Fetch', 'EndTxn', null].map((request) => contact.timeoutMsOf(request));
  for (const request of ['Fetch', null]) contact.timedOut(request);
  expect(timeouts()).toEqual([4000, 2000, 2000]);
  for (let times = 0; times < 5; times++) contact.timedOut('Fetch');
  contact.answered('Fetch', 3000);
  expect(timeouts()).toEqual([15_000, 2000, 2000]);
  contact.answered('Fetch', 500);
  expect(timeouts()).toEqual([2000, 2000, 2000]);
});

test('a slow answer lengthens every time-out for a while', () => {
  const contact = new Contact(1000);
  contact.opened(10);
  contact.answered('Produce', 900);
  expect(contact.timeoutMsOf(null)).toBe(2700);
  vi.advanceTimersByTime(10_000);
  expect(contact.timeoutMsOf(null)).toBe(1000);
  contact.answered('Produce', 9000);
  expect(contact.timeoutMsOf('Produce')).toBe(5000);
});

test('one reader that cannot get through counts as silence, though heartbeats are answered', () => {
  const [contact, reader] = [new Contact(), {}];
  contact.lost(reader, performance.now());
  vi.advanceTimersByTime(7000);
  contact.lost(reader, performance.now());
  contact.answered('Heartbeat', 1);
  expect(contact.silenceMs).toBe(7000);
  contact.settled(reader);
  expect(contact.silenceMs).toBe(0);
});

test('a connection gets the time to open that a slow name look-up or handshake needs', () => {
  const contact = new Contact(1000);
  expect(contact.timeoutMsOf(null)).toBe(15_000);
  contact.opened(3000);
  expect(contact.timeoutMsOf(null)).toBe(6000);
  contact.opened(20);
  expect(contact.timeoutMsOf(null)).toBe(1000);
});
