// The ways in which files write a time, beyond ISO 8601 and epoch numbers.
import { Rejection } from '../errors.js';
import type { ColumnFormat, DateOrder, FileFormats } from './column-format.js';
import { isoTime, readTime, startOf, timeOn } from './time.js';
import { quoted } from './values.js';

type TimeFormats = Pick<FileFormats, 'dateOrder' | 'digitTime'>;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const LOCALE_DATE =
  /^(\d{1,4}|[a-z]+)(?:st|nd|rd|th)?[-/.,\s]+(\d\d?|[a-z]+)(?:st|nd|rd|th)?[-/.,\s]+(\d{1,4})(?:(?:t|,?\s+(?:at\s+)?)(.+))?$/i;
/** A datetime as SAS writes it: 01MAR2024:09:30:00. */
const SAS = /^(\d\d?)([a-z]{3})(\d{4}|\d\d)(?:[: ](.+))?$/i;
/** A time as the Unix `date` command writes it: Mar 1 09:30:00 UTC 2024. */
const YEAR_LAST = /^([a-z]{3}\s+\d\d?)\s+(\d\d?:\d\d.*)\s+(\d{4})(?: utc| gmt)?$/i;
/** Notations that differ from a known one in a detail, each with what mends it. */
const NOTATIONS: readonly (readonly [RegExp, string])[] = [
  // Db2: 2024-03-01-09.30.00.000000
  [/^(\d{4}-\d\d-\d\d)[-_:](\d\d)[.:-](\d\d)[.:-](\d\d)/, '$1 $2:$3:$4'],
  // SQL Server: 9:30:00:000AM
  [/(\d:\d\d:\d\d):(\d{3,7})(?!\d)/, '$1.$2'],
  // Java, JavaScript and Go name the zone after its offset.
  [/([-+]\d\d:?\d\d|Z) ?(?:\[[\w/+-]+\]|\([\w ]+\)|[A-Z]{3,4})$/, '$1'],
  // Without separators: 20240301093000, perhaps with milliseconds.
  [/^((?:19|20)\d{6})[_-]?(\d{6})$/, '$1T$2'],
  [/^((?:19|20)\d{6})(\d{6})\.?(\d{3,6})$/, '$1T$2.$3'],
];
/** Digits that may be a date and a clock, to the hour, minute or hundredth of a second. A float adds ".0". */
const DIGIT_TIME = /^(\d{10}|\d{12}|\d{16})(?:\.0+)?$/;
const YEAR_MS = 366 * 86_400_000;

/** Parses a time in a file to epoch milliseconds. What can be read two ways is settled by its column, or rejected. */
export function readExportedTime(text: string, formats: TimeFormats): number {
  const digits = DIGIT_TIME.exec(text)?.[1];
  const calendar = digits === undefined ? undefined : calendarTime(digits, formats);
  return calendar ?? readTime(text, (other) => otherTime(other, formats.dateOrder));
}

/** Reads digits as a date and a clock. Undefined if they are an epoch time. */
function calendarTime(digits: string, { digitTime, dateOrder }: TimeFormats): number | undefined {
  const startsWithYear = /^(19|20)/.test(digits);
  const yearFirst = startsWithYear ? compactTime(digits) : undefined;
  // As epoch seconds or microseconds, a date lies in the 2030s. It is one for as long as that is the future.
  if (digits.length !== 12)
    return yearFirst !== undefined && readTime(digits) > Date.now() + YEAR_MS ? yearFirst : undefined;
  // A mistyped date shows nothing, or it would turn all the others into milliseconds.
  if (!startsWithYear && !hasOtherReading(digits)) return void digitTime.observe('epoch');
  if (digitTime.resolve() === 'epoch') return undefined;
  if (yearFirst !== undefined) return yearFirst;
  if (dateOrder.specified !== undefined && /^\d{4}(19|20)/.test(digits)) {
    return localeTime(digits.replace(/^(..)(..)(....)/, '$1/$2/$3 '), dateOrder);
  }
  const advice = 'Write it in ISO 8601, as in 2024-03-01T09:30:00Z.';
  throw new Rejection('ambiguous_time', `The time ${quoted(digits)} could be a date, or epoch milliseconds. ${advice}`);
}

/** Whether twelve digits are a date with a year of two digits, or with its year last, and then a clock. */
function hasOtherReading(digits: string): boolean {
  const orders = /^\d{4}(19|20)/.test(digits) ? ['$3$2$1', '$3$1$2'] : [];
  const yearFirst = [`20${digits}`, ...orders.map((order) => digits.replace(/^(..)(..)(....)/, order))];
  return yearFirst.some((reading) => compactTime(reading) !== undefined);
}

function compactTime(digits: string): number | undefined {
  const fraction = digits.length > 14 ? `.${digits.slice(14)}` : '';
  return isoTime(`${digits.slice(0, 8)}T${digits.slice(8, 14)}${fraction}`);
}

function otherTime(text: string, order: ColumnFormat<DateOrder>): number | undefined {
  const mended = NOTATIONS.reduce((time, [pattern, replacement]) => time.replace(pattern, replacement), text);
  return isoTime(mended) ?? localeTime(mended, order);
}

function localeTime(text: string, order: ColumnFormat<DateOrder>): number | undefined {
  const reordered = text.replace(WEEKDAY, '').replace(SAS, '$1 $2 $3 $4').replace(YEAR_LAST, '$1 $3 $2');
  const match = LOCALE_DATE.exec(reordered.trimEnd());
  if (match === null) return undefined;
  const [, first = '', second = '', third = '', clock] = match;
  if (/^\d{4}$/.test(first)) return timeOn(startOf([Number(first), monthOf(second), Number(third)]), clock);
  if (third.length % 2 === 1) return undefined;
  const year = Number(third) + (third.length === 4 ? 0 : Number(third) < 69 ? 2000 : 1900);
  const readings = {
    dmy: timeOn(startOf([year, monthOf(second), Number(first)]), clock),
    mdy: timeOn(startOf([year, monthOf(first), Number(second)]), clock),
  };
  if (/[a-z]/i.test(first + second)) return readings.dmy ?? readings.mdy;
  return resolveDateOrder(readings, order, third.length === 4, text);
}

/** Picks day-first or month-first for a numeric date. A two-digit year could come first, so it needs --date-order. */
function resolveDateOrder(
  readings: Readonly<Record<DateOrder, number | undefined>>,
  order: ColumnFormat<DateOrder>,
  hasCentury: boolean,
  text: string,
): number | undefined {
  if (order.specified !== undefined) {
    if (readings[order.specified] !== undefined || (readings.dmy ?? readings.mdy) === undefined)
      return readings[order.specified];
    throw new Rejection('bad_time', `The time ${quoted(text)} is not written as --date-order ${order.specified} says.`);
  }
  if (readings.dmy === readings.mdy && (hasCentury || readings.dmy === undefined)) return readings.dmy;
  const only = readings.dmy === undefined ? 'mdy' : readings.mdy === undefined ? 'dmy' : undefined;
  if (hasCentury && only !== undefined) order.observe(only);
  const format = hasCentury ? (only ?? order.resolve()) : undefined;
  if (format !== undefined) return readings[format];
  const advice = 'Name the order with --date-order dmy or --date-order mdy.';
  throw new Rejection('ambiguous_time', `The time ${quoted(text)} could be read as more than one date. ${advice}`);
}

function monthOf(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  return text.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(text.toLowerCase())) + 1;
}
