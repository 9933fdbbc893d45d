import { expect, test } from 'vitest';
import { parseAddress } from '../../src/http/address.js';

test.each([
  ['8080', { host: '127.0.0.1', port: 8080 }],
  ['0.0.0.0:80', { host: '0.0.0.0', port: 80 }],
  ['worker-1.cards:0', { host: 'worker-1.cards', port: 0 }],
  ['[::1]:8080', { host: '::1', port: 8080 }],
  ...['', ':8080', 'localhost', '::1:8080', '[name]:1', '65536', 'http://localhost:80'].map((text) => [text, null]),
])('the address "%s" is %j', (text, address) => {
  expect(parseAddress(text as string)).toEqual(address);
});
