import pino from 'pino';
import { maskCardNumbers } from './mask.js';

export type Logger = pino.Logger;

const JSON_STRING = /"(?:[^"\\]|\\.)*"/g;

/** JSON logs, by default on standard error. Masking the finished line covers errors from libraries too. */
export function createLogger(
  level = 'info',
  destination: pino.DestinationStream = pino.destination({ fd: 2, sync: true }),
): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: (line) => line.replace(JSON_STRING, maskJsonString) },
    },
    destination,
  );
}

// Parsed first, so that the digits of a \u escape are not taken for part of a number.
function maskJsonString(literal: string): string {
  return JSON.stringify(maskCardNumbers(JSON.parse(literal) as string));
}
