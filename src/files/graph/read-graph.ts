import { simplifiedName } from '../../decode/field-names.js';
import type { GraphEvent } from '../../graph/events.js';
import type { ReadOptions } from '../read/options.js';
import { checkFiles, readFiles, type FileRow } from '../read/read-files.js';
import type { Chunks } from '../source/bytes.js';
import type { Fields, Schema } from '../table/schema.js';
import { namedColumns, type RowField } from './columns.js';
import { ObjectFields } from './events.js';
import { listLayout } from './layout.js';
import { GraphNames, ID_FIELDS, type GraphColumn, type ListKind } from './names.js';
import { isComment } from './network-formats.js';
import { RowDecoder, type RowOptions } from './row-decoder.js';

export interface GraphFileOptions extends ReadOptions, Omit<RowOptions, 'warn'> {
  readonly column?: readonly GraphColumn[] | undefined;
  /** Whether edges have keys. */
  readonly multigraph?: boolean | undefined;
}

export type GraphRow = FileRow<GraphEvent[]>;

/** Checks the files' headers, and gives their rows: those of the vertices first. Records come from those, if there are any. */
export async function openGraphFiles(
  edges: readonly string[],
  vertices: string | undefined,
  options: GraphFileOptions,
): Promise<Chunks<GraphRow[]>> {
  const vertexSchema = listSchema('vertices', options);
  const edgeSchema = listSchema('edges', vertices === undefined ? options : { ...options, vertexData: [] });
  const vertexInputs = await checkFiles(vertices === undefined ? [] : [vertices], vertexSchema, options);
  const edgeInputs = await checkFiles(edges, edgeSchema, options);
  return (async function* () {
    yield* readFiles(vertexInputs, vertexSchema, options);
    yield* readFiles(edgeInputs, edgeSchema, options);
  })();
}

function listSchema(kind: ListKind, options: GraphFileOptions): Schema<RowField, GraphEvent[]> {
  const { column, vertexData = [], multigraph = false } = options;
  const names = new GraphNames(kind, column, multigraph);
  const objects = new ObjectFields(names, new GraphNames('vertices', column));
  const settings = {
    names,
    vertexData,
    hasDecimalCommas: options.decimal === 'comma',
    hasLabels: kind === 'vertices' && !options.hasNumbers,
  };
  return {
    noun: kind,
    idFields: ID_FIELDS[kind],
    requiredFields: ID_FIELDS[kind],
    mappings: names.mappings,
    blank: () => ({}),
    missingCell: undefined,
    fieldNamed: names.fieldNamed,
    isComment,
    layoutOf: (head) => listLayout(head, settings),
    columnsOf: (header, file) => namedColumns(settings, header, file),
    isHeader: (cells, isNumbered) =>
      isNumbered &&
      ID_FIELDS[kind].every((id) => cells.map(names.fieldNamed).includes(id)) &&
      !cells.some((cell) => /^[\d.]+$/.test(cell)),
    fieldsOf: (object) =>
      vertexData.length === 0 ? objects.of(object) : { ...objects.of(object), ...dataOf(object, vertexData) },
    hasEnoughKeys: () => true,
    checkKeys: () => undefined,
    decoder(formats, sample, warn) {
      const decoder = new RowDecoder(formats, sample, { ...options, warn });
      return (fields) => decoder.decode(fields);
    },
    idOf: ([event]) => String('from' in event! ? event.from : event!.id),
    linkedIdOf: ([event]) => ('to' in event! ? String(event.to) : null),
  };
}

function dataOf(object: Readonly<Record<string, unknown>>, vertexData: readonly string[]): Fields<RowField> {
  const cells = new Map(Object.entries(object).map(([key, value]) => [simplifiedName(key), value]));
  return Object.fromEntries(vertexData.map((name) => [`data.${name}`, cells.get(simplifiedName(name))]));
}
