import { simplifiedName } from '../../decode/field-names.js';
import { quoted } from '../../decode/values.js';
import { UsageError } from '../../errors.js';
import { displayName, unsupported } from '../source/bytes.js';
import type { Columns, FileContext } from '../table/schema.js';
import { isNumber } from './events.js';
import type { Sample } from './header.js';
import { ID_FIELDS, POSITIONS, type GraphField, type GraphNames } from './names.js';

/** The fields of a row in a file. Each column of --vertex-data is one, and `mirror` is the sign of the way back. */
export type RowField = GraphField | `data.${string}` | 'mirror';

export interface ListColumns {
  readonly names: GraphNames;
  /** The columns that make up a vertex's record. */
  readonly vertexData: readonly string[];
}

/** A first column that only numbers the edges. */
const ROW_NUMBER = /^((edge|row)(id|no|number)?|id|index|obs|unnamed:0)$/;
const MAX_NAMED_COLUMNS = 12;

/** The columns that a header names. Throws if it lacks an id. */
export function namedColumns(
  { names, vertexData }: ListColumns,
  header: readonly string[],
  file: FileContext,
): Columns<RowField> {
  const places = names.placesIn(header);
  const fromFolders = file.folderNames.map(names.fieldNamed);
  const missing = ID_FIELDS[names.kind].find((id) => !places.has(id) && !fromFolders.includes(id));
  if (missing === undefined) return [...places, ...dataColumns(vertexData, header, file)];
  const advice = `Name one of ${listed(header)} with --column ${missing}=NAME.`;
  throw unsupported(file.path, `it has no column "${missing}". ${advice}`);
}

/** The columns under a header in text. A field that it does not name goes by its position. */
export function inferredColumns(
  { names, vertexData }: ListColumns,
  header: readonly string[],
  rows: Sample,
  file: FileContext,
): Columns<RowField> {
  const { kind } = names;
  const unused = names.mappings.find(
    ([, name]) => !header.some((cell) => simplifiedName(cell) === simplifiedName(name)),
  );
  if (unused !== undefined)
    file.warn(
      `--column names ${quoted(unused[1])} for the ${unused[0]}, but ${displayName(file.path)} has no such column.`,
    );
  const places = names.placesIn(header);
  const data = dataColumns(vertexData, header, file);
  const isFree = (place: number): boolean => ![...places.values()].includes(place);
  const hasIndex =
    header.length > 2 &&
    isFree(0) &&
    (header[0] === '' || (kind === 'edges' && ROW_NUMBER.test(simplifiedName(header[0]!))));
  const start = Number(hasIndex);
  const fromFolders = file.folderNames.map(names.fieldNamed);
  const ownIds = ID_FIELDS[kind].filter((id) => places.has(id) || !fromFolders.includes(id));
  for (const id of ownIds.filter((field) => !places.has(field))) {
    // A list of vertices starts with its ids, even under a name such as `name`.
    if (id === 'id' && places.get('value') === start) places.delete('value');
    places.set(
      id,
      [0, 1, 2, 3, 4, 5].find((place) => place >= start && isFree(place))!,
    );
  }

  // The weight or value needs no known name, or none at all, if it is in its usual place and nothing follows.
  const [last, at] = [POSITIONS[kind].at(-1)!, start + ownIds.length];
  const cells = rows.flatMap((row) => row[at]?.trim() || []);
  const isText = kind === 'edges' && header.length > at && cells.length > 0 && !cells.some(isNumber);
  if (!places.has(last) && header.length <= at + 1 && !isText && isFree(at) && data.length === 0) places.set(last, at);

  const unread = header.filter((name, place) => place >= start && isFree(place) && name !== '');
  if (!places.has(last) && unread.length > 0 && data.length === 0) {
    const advice = `If one is the ${last}, add --column ${last}=NAME.`;
    file.warn(`${displayName(file.path)} has columns that are ignored: ${listed(unread)}. ${advice}`);
  }
  return [...places, ...data];
}

function dataColumns(
  vertexData: readonly string[],
  header: readonly string[],
  { path }: FileContext,
): Columns<RowField> {
  return vertexData.map((name) => {
    const place = header.map(simplifiedName).indexOf(simplifiedName(name));
    if (place >= 0) return [`data.${name}`, place];
    throw new UsageError(`--vertex-data names ${quoted(name)}, but ${displayName(path)} has only ${listed(header)}.`);
  });
}

function listed(names: readonly string[]): string {
  return names.slice(0, MAX_NAMED_COLUMNS).map(quoted).join(', ');
}
