import { CardgraphError, UsageError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import type { Admin, LogRange, Position } from '../ports.js';
import { logRangesOf, nameOf, positionAt, Positions } from '../positions.js';

/** A place in the history of the input topics. */
export type Point = End | { readonly timeMs: number } | { readonly offsets: readonly Position[] };

type End = 'earliest' | 'latest';

const OFFSET = /^([\w.-]+):(\d{1,9})=(\d{1,15})$/;
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

export function parsePoint(text: string): Point {
  if (text === 'earliest' || text === 'latest') return text;
  const timeMs = parseTime(text);
  if (!Number.isNaN(timeMs)) return { timeMs };
  const offsets = text.split(',').map((part) => {
    const position = parsePosition(part);
    if (position !== undefined) return position;
    throw new UsageError(
      `"${text}" is no point. Give earliest, latest, a time such as 2024-03-01T09:30:00Z, or TOPIC:PARTITION=OFFSET,…`,
    );
  });
  if (new Positions(offsets).size < offsets.length) throw new UsageError(`"${text}" names a partition twice.`);
  return { offsets };
}

/** Parses TOPIC:PARTITION=OFFSET. */
export function parsePosition(text: string): Position | undefined {
  const [, topic, partition, offset] = OFFSET.exec(text.trim()) ?? [];
  return topic === undefined ? undefined : { topic, partition: Number(partition), offset: Number(offset) };
}

/** Parses an ISO time, as UTC if it has no zone. NaN if invalid, such as 30 February, which `Date` rolls over. */
function parseTime(text: string): number {
  const [, day, time = '00:00', zone = 'Z'] = TIME.exec(text) ?? [];
  if (day === undefined || !(new Date(day).toJSON() as string | null)?.startsWith(day)) return NaN;
  return Date.parse(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone.toUpperCase()}`);
}

/** Turns a point into an offset for every partition. Those that a list of offsets leaves out are at `otherwise`. */
export async function resolvePoint(
  { admin, logger }: { readonly admin: Admin; readonly logger: Logger },
  topics: readonly { readonly topic: string }[],
  point: Point,
  otherwise: End,
): Promise<Position[]> {
  const ranges = await logRangesOf(admin, topics);
  const named = new Positions(await namedPositions(admin, topics, point, ranges));
  const end = typeof point === 'string' ? point : otherwise;
  return ranges.map((range) => {
    const position = named.get(range) ?? positionAt(range, end === 'earliest' ? range.logStart : range.stableEnd);
    if (position.offset === range.logStart && range.logStart > 0 && point !== 'latest')
      logger.warn(position, 'The events before this offset have expired, and are not in the results');
    if (position.offset === range.stableEnd && range.stableEnd < range.highWatermark)
      logger.warn(position, 'An open transaction hides the events from this offset on');
    return position;
  });
}

async function namedPositions(
  admin: Admin,
  topics: readonly { readonly topic: string }[],
  point: Point,
  ranges: readonly LogRange[],
): Promise<readonly Position[]> {
  if (typeof point === 'string') return [];
  if ('timeMs' in point)
    return (await Promise.all(topics.map(({ topic }) => admin.offsetsAtTime(topic, point.timeMs)))).flat();
  for (const position of point.offsets) checkInLog(position, ranges);
  return point.offsets;
}

function checkInLog(position: Position, ranges: readonly LogRange[]): void {
  const range = ranges.find((candidate) => nameOf(candidate) === nameOf(position));
  if (range === undefined) {
    const lasts = new Map(ranges.map(({ topic, partition }) => [topic, `${topic}:0 to ${partition}`]));
    throw new UsageError(`${nameOf(position)} is no input partition. There are ${[...lasts.values()].join(', ')}.`);
  }
  if (position.offset >= range.logStart && position.offset <= range.highWatermark) return;
  throw new CardgraphError(
    'offset_out_of_range',
    `Offset ${position.offset} is not in ${nameOf(position)}. Give one from ${range.logStart} to ${range.highWatermark}.`,
  );
}
