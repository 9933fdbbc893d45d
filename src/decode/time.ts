import { Rejection } from '../errors.js';
import { digitsOf } from './decimal.js';
import { quoted } from './values.js';

type Day = readonly [year: number, month: number, day: number];

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const MAX_CHARS = 80;
/** The digit count of an epoch time tells its unit. For each count, the power of ten that gives milliseconds. */
const EPOCH_PLACES: Readonly<Record<number, number>> = { 9: 3, 10: 3, 12: 0, 13: 0, 15: -3, 16: -3 };

const ISO = /^(\d{4})(-?)(\d\d)\2(\d\d)(?:[t ](.+)|z)?$/i;
const ISO_WEEK = /^(\d{4})-?w(\d\d)-?([1-7])(?:[t ](.+))?$/i;
const ISO_ORDINAL = /^(\d{4})-(\d{3})(?:[t ](.+))?$/i;
const CLOCK =
  /^(\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?$/i;
/** An ISO 8601 time with a fraction of an hour or minute. It needs the T: after a space, 09.30 is half past nine. */
const FRACTIONAL_CLOCK = /^(.+t)(\d\d)(?::?(\d\d))?[.,](\d{1,9})(z|[-+][\d:]+)?$/i;
/** What a spreadsheet shows of a long number: 1.70928E+12. */
const ROUNDED = /^\d(\.\d{1,5})?E\+\d\d$/;
/** A clock such as 09:30.50, which is rejected because its last part could be seconds or a fraction. */
const MIXED_SEPARATORS = /^\d\d?:\d\d\.|^\d{4}\./;

/** Parses an ISO 8601 or epoch time to epoch milliseconds. `otherwise` is asked about any other text. */
export function readTime(text: string, otherwise?: (text: string) => number | undefined): number {
  const time = text.length > MAX_CHARS ? undefined : (isoTime(text) ?? epochTime(text) ?? otherwise?.(text));
  if (time !== undefined) return time;
  throw new Rejection(
    'bad_time',
    `The time ${quoted(text)} is neither a valid date, such as 2024-03-01T09:30:00Z, nor epoch seconds, milliseconds ` +
      'or microseconds.',
  );
}

function epochTime(text: string): number | undefined {
  if (ROUNDED.test(text)) {
    throw new Rejection('bad_time', `The time ${quoted(text)} was rounded by a spreadsheet. Export it as text.`);
  }
  const digits = digitsOf(text);
  const places = digits?.isNegative === false ? EPOCH_PLACES[digits.whole.length] : undefined;
  if (digits === undefined || places === undefined) return undefined;
  return Number((digits.whole + digits.fraction.padEnd(3, '0')).slice(0, digits.whole.length + places));
}

export function isoTime(text: string): number | undefined {
  const fractional = FRACTIONAL_CLOCK.exec(text);
  if (fractional !== null) {
    const [, day, hours, minutes, fraction = '', zone = ''] = fractional;
    const start = isoTime(`${day}${hours}:${minutes ?? '00'}${zone}`);
    const unitMs = minutes === undefined ? 60 * MINUTE_MS : MINUTE_MS;
    return start === undefined ? undefined : start + Math.floor((Number(fraction) * unitMs) / 10 ** fraction.length);
  }
  const date = ISO.exec(text);
  if (date !== null) return timeOn(startOf([Number(date[1]), Number(date[3]), Number(date[4])]), date[5]);
  const week = ISO_WEEK.exec(text);
  if (week !== null) {
    // 4 January always lies in week 1, and a week belongs to its Thursday's year.
    const [year, fourth] = [Number(week[1]), startOf([Number(week[1]), 1, 4])!];
    const thursday = fourth + (7 * (Number(week[2]) - 1) + 4 - (new Date(fourth).getUTCDay() || 7)) * DAY_MS;
    return isInYear(thursday, year) ? timeOn(thursday + (Number(week[3]) - 4) * DAY_MS, week[4]) : undefined;
  }
  const ordinal = ISO_ORDINAL.exec(text);
  if (ordinal === null) return undefined;
  const start = startOf([Number(ordinal[1]), 1, 1])! + (Number(ordinal[2]) - 1) * DAY_MS;
  return isInYear(start, Number(ordinal[1])) ? timeOn(start, ordinal[3]) : undefined;
}

/** The start of a day, or undefined if the calendar has no such day. */
export function startOf([year, month, day]: Day): number | undefined {
  const date = new Date(0);
  const start = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? start : undefined;
}

function isInYear(time: number, year: number): boolean {
  return new Date(time).getUTCFullYear() === year;
}

export function timeOn(dayStart: number | undefined, clock: string | undefined): number | undefined {
  if (dayStart === undefined || clock === undefined) return dayStart;
  const match = CLOCK.exec(clock);
  if (match === null || MIXED_SEPARATORS.test(clock)) return undefined;
  const [, hours, minutes = '0', seconds = '0', fraction = '', amPm, sign, zoneHours = '0', zoneMinutes = '0'] = match;
  if (amPm !== undefined && Number(hours) > 12) return undefined;
  if (Number(minutes) > 59 || Number(seconds) > 60 || Number(zoneHours) > 23 || Number(zoneMinutes) > 59)
    return undefined;
  const hour = amPm === undefined ? Number(hours) : (Number(hours) % 12) + (/p/i.test(amPm) ? 12 : 0);
  const ms = (hour * 60 + Number(minutes)) * MINUTE_MS + Number(seconds + fraction.padEnd(3, '0').slice(0, 3));
  const zoneMs = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -MINUTE_MS : MINUTE_MS);
  return ms > DAY_MS ? undefined : dayStart + ms - zoneMs;
}
