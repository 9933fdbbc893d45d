import { readdir, realpath, stat } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { unescape } from 'node:querystring';
import { unreadable } from '../failures.js';
import { unsupported } from './bytes.js';

/** One file to read. */
export interface Part {
  readonly path: string;
  /** Null for a pipe, which can be read only once. */
  readonly bytes: number | null;
  /** The columns that `name=value` folders on its path give to each of its rows, as Hive and Spark write them. */
  readonly folderColumns: ReadonlyMap<string, string>;
}

/** What the user named: a file, which is its own only part, or a folder of parts. */
export interface NamedInput {
  readonly path: string;
  readonly isFolder: boolean;
  readonly parts: readonly Part[];
}

/** Markers, checksums and manifests of Hadoop, Spark, Athena and Redshift, and what desktops and editors leave behind. */
const NO_DATA =
  /^[._]|^~\$|~$|_\$folder\$$|\.(crc|md5|sha\d*|metadata|done|ok|tmp)$|(^|[._-])manifest(\.json)?$|^(success|readme(\..*)?|thumbs\.db|desktop\.ini)$/i;
/** Only the log of such a table says which of its files still count. */
const TABLE_LOG = /^(_delta_log|\.hoodie|delete_delta_\d+_\d+.*|.*\.metadata\.json)$/;
const FOLDER_COLUMN = /^([^=]+)=(.*)$/s;
const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';
const byName = new Intl.Collator('en', { numeric: true }).compare;

/** Finds the files that a path stands for. A folder's come in the order of their names, with part-2 before part-10. */
export async function listParts(path: string): Promise<NamedInput> {
  if (path === '-') return { path, isFolder: false, parts: [{ path, bytes: null, folderColumns: new Map() }] };
  const parts: Part[] = [];
  const visited = new Set<string>();

  async function visit(file: string): Promise<void> {
    const fail = (cause: unknown): Promise<never> => Promise.reject(unreadable(file, cause));
    const status = await stat(file).catch(fail);
    if (!status.isDirectory()) {
      parts.push({ path: file, bytes: status.isFile() ? status.size : null, folderColumns: folderColumnsOf(file) });
      return;
    }
    // A link may lead back to a folder that is already being read.
    const folder = await realpath(file).catch(fail);
    if (visited.has(folder)) return;
    visited.add(folder);
    const names = await readdir(file).catch(fail);
    if (names.some((name) => TABLE_LOG.test(name))) {
      throw unsupported(path, 'it is a transactional table, whose files also hold deleted rows. Export the table.');
    }
    for (const name of names.filter(holdsData).sort(byName)) await visit(join(file, name));
  }

  await visit(path);
  if (parts.length === 0) throw unsupported(path, 'it is a folder with no file of data in it.');
  return { path, isFolder: visited.size > 0, parts };
}

/** Leaves out the values of `name=value` folders, in a path or in a message that has one. They may be cards. */
export function withoutFolderValues(text: string): string {
  return text.replace(/=[^/\\=]*(?=[/\\])/g, (value) => (/[.,;] /.test(value) ? value : '=(withheld)'));
}

function holdsData(name: string): boolean {
  return !NO_DATA.test(name) || /^[^.][^=]*=/.test(name);
}

function folderColumnsOf(file: string): Map<string, string> {
  const columns = new Map<string, string>();
  for (const folder of dirname(file).split(sep)) {
    const [, name, value] = FOLDER_COLUMN.exec(folder) ?? [];
    if (name !== undefined) columns.set(unescape(name), value === HIVE_NULL ? '' : unescape(value!));
  }
  return columns;
}
