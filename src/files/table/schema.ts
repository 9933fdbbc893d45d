import type { FileFormats } from '../../decode/column-format.js';
import type { SourceText } from '../source/lines.js';
import type { Dialect } from './dialect.js';

/** A row's fields, as they were written. */
export type Fields<Field extends string> = Partial<Record<Field, unknown>>;
/** The place of each field among the cells of a row, counted from 0. */
export type Columns<Field extends string> = readonly (readonly [field: Field, place: number])[];

/** Where a table's rows begin in a text, and how they are read. */
export interface Layout<Field extends string> {
  readonly dialect: Dialect;
  readonly columns: Columns<Field>;
  /** The most cells that a row may have. */
  readonly width: number;
  /** The line of the header, or else the one before the first row. */
  readonly afterLine: number;
  /** The names in the header, if there is one. */
  readonly names?: readonly string[] | undefined;
  /** Whether a row often has only its first cell, as in a list of vertices. */
  readonly hasShortRows?: boolean;
  /** How many rows the file says that it has. */
  readonly declaredRows?: number;
  /** Applies to a row's fields what the file's own format says of them. */
  readonly refine?: (fields: Fields<Field>) => void;
}

/** One file, as far as a schema needs to know it. */
export interface FileContext {
  readonly path: string;
  /** The names of the columns that its folders add. */
  readonly folderNames: readonly string[];
  warn(this: void, message: string): void;
}

/** The first lines of a text, with what the user or the file says of them. */
export interface Head extends FileContext {
  readonly lines: readonly SourceText[];
  /** The file's first line, if that is a comment. */
  readonly banner: string | undefined;
  readonly separator: string | undefined;
  readonly hasHeader: boolean | undefined;
}

/** What a kind of file holds: card events, edges or vertices. The reader knows all the rest. */
export interface Schema<Field extends string, Event> {
  /** What the rows are, as in "edges". */
  readonly noun: string;
  /** The fields that hold ids. */
  readonly idFields: readonly Field[];
  /** The fields that every file must have. */
  readonly requiredFields: readonly Field[];
  /** The --column options for this kind of file. */
  readonly mappings: readonly (readonly [field: Field, name: string])[];
  /** The fields of a row of text, before its cells are put in. */
  blank(): Fields<Field>;
  /** What a row has for the cells that it lacks at its end. */
  readonly missingCell: '' | undefined;
  fieldNamed(this: void, name: string): Field | undefined;
  /** Whether a line is a comment, given the banner. */
  isComment?(text: string, banner: string | undefined): boolean;

  /** Finds the table in a text. Throws if the text has none that can be read. */
  layoutOf(head: Head): Layout<Field>;
  /** The columns that a header names. Throws if one that is needed is missing. */
  columnsOf(names: readonly string[], file: FileContext): Columns<Field>;
  /** Whether words that stand among the rows are another header. Above ids that are all numbers, less is needed. */
  isHeader(names: readonly string[], isNumbered: boolean): boolean;

  fieldsOf(object: Readonly<Record<string, unknown>>): Fields<Field>;
  /** Whether a JSON object with these keys shows that its file can be read. */
  hasEnoughKeys(keys: readonly string[]): boolean;
  /** Throws if a file of such objects, none of which has enough keys, should be refused. */
  checkKeys(keysOfObjects: readonly (readonly string[])[], file: FileContext): void;

  /** Makes the function that turns fields into an event, or throws a `Rejection`. `sample` is the first rows. */
  decoder(
    formats: FileFormats,
    sample: readonly Fields<Field>[],
    warn: (message: string) => void,
  ): (fields: Fields<Field>) => Event;
  idOf(event: Event): string;
  /** The id that an event joins to its own. */
  linkedIdOf(event: Event): string | null;
}
