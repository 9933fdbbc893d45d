import { CardgraphError, UsageError } from '../errors.js';
import { missingStore, type Database } from './database.js';
import { damaged } from './errors.js';
import { commitKey, FORMAT_VERSION, MANIFEST_KEY } from './layout.js';
import { checkTokenKey } from './token-key.js';

export const DEFAULT_PARTITIONS = 8;
export const MAX_PARTITIONS = 4096;

/** What a store says of itself. */
export interface Manifest {
  readonly format: number;
  readonly program: string;
  readonly partitions: number;
  /** Which topics feed the store, in the service's own terms. Absent from one that is built from files. */
  readonly feed?: unknown;
  /** Of the token key, if the graph's ids are tokens. */
  readonly keyFingerprint?: string | undefined;
  /** Set while a bulk build writes to the store, which then holds only part of a graph. */
  readonly isBuilding?: true | undefined;
}

export interface StoreIdentity {
  readonly directory: string;
  /** The name of the program whose graph this is. */
  readonly program: string;
  /** For a new store, 8 by default. If given, an existing store must have it. */
  readonly partitions?: number | undefined;
  /** Of the token key, or null for none. An existing store must have the same. Only a reader may leave it out. */
  readonly keyFingerprint?: string | null | undefined;
  /** Whether to make the store if there is none. The default is true. */
  readonly create?: boolean;
}

export function checkPartitionCount(partitions: number = DEFAULT_PARTITIONS): void {
  if (Number.isInteger(partitions) && partitions >= 1 && partitions <= MAX_PARTITIONS) return;
  throw new UsageError(`The partition count must be a whole number from 1 to ${MAX_PARTITIONS}, not ${partitions}.`);
}

/** Reads the manifest and holds it against the caller's expectation, or writes a new store's. */
export async function openManifest(database: Database, expected: StoreIdentity): Promise<Manifest> {
  const { directory, program, partitions = DEFAULT_PARTITIONS, create = true } = expected;
  const text = (await database.get(MANIFEST_KEY)) as string | undefined;
  if (text !== undefined) return checked(parse(text, directory), expected);
  const [anyKey] = await database.keys({ limit: 1 }).all();
  if (anyKey !== undefined) throw damaged(directory, 'it has no manifest, or is the database of something else');
  if (!create) throw missingStore(directory);
  const manifest = {
    format: FORMAT_VERSION,
    program,
    partitions,
    keyFingerprint: expected.keyFingerprint ?? undefined,
  };
  await database.batch().put(MANIFEST_KEY, JSON.stringify(manifest)).put(commitKey(0), '').write({ sync: true });
  return manifest;
}

export async function writeManifest(database: Database, manifest: Manifest): Promise<void> {
  await database.put(MANIFEST_KEY, JSON.stringify(manifest), { sync: true });
}

function parse(text: string, directory: string): Manifest {
  try {
    const manifest = JSON.parse(text) as Manifest;
    if (!Number.isInteger(manifest.format)) throw new Error('no format version');
    return manifest;
  } catch (cause) {
    throw damaged(directory, 'its manifest cannot be read', cause);
  }
}

function checked(manifest: Manifest, { directory, program, partitions, keyFingerprint }: StoreIdentity): Manifest {
  if (manifest.format < 1 || manifest.format > FORMAT_VERSION) {
    throw new CardgraphError(
      'store_format',
      `The store in ${directory} has format version ${manifest.format}, and this release reads up to version ` +
        `${FORMAT_VERSION}. Use the release that wrote it, or a later one.`,
    );
  }
  if (manifest.program !== program) {
    throw new CardgraphError(
      'store_program',
      `The store in ${directory} holds the graph of "${manifest.program}", not of "${program}". Name another --store.`,
    );
  }
  if (keyFingerprint !== undefined)
    checkTokenKey(`The store in ${directory}`, '--store', manifest.keyFingerprint, keyFingerprint);
  if (partitions !== undefined && partitions !== manifest.partitions) {
    throw new CardgraphError(
      'store_partitions',
      `The store in ${directory} has ${manifest.partitions} partitions, not ${partitions}, and the count is fixed. ` +
        `Use --partitions ${manifest.partitions}, or build a new store in another folder.`,
    );
  }
  return manifest;
}
