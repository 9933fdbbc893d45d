import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openGraphFiles } from '../../../src/files/graph/read-graph.js';
import { scratchFolder } from '../../support/folders.js';

/** An event in short: `a>b:2`, `-a>b`, `a=5`, or a rejection's code. */
function inShort({ code, id, value = '', from, to, weight, op }) {
  if (code !== undefined) return code;
  if (id !== undefined) return `${op ? '-' : ''}${id}=${typeof value === 'object' ? JSON.stringify(value) : value}`;
  return `${op && '-'}${from}>${to}${weight === undefined ? '' : `:${weight}`}`;
}

/** The events and warnings of a file, in their order. An object gives the files of a folder. */
export async function read(content, kind = 'edges', options = {}) {
  const file = join(scratchFolder(), 'list');
  const parts = typeof content === 'string' || Buffer.isBuffer(content) ? { '': content } : content;
  for (const [name, text] of Object.entries(parts)) {
    mkdirSync(dirname(join(file, name)), { recursive: true });
    writeFileSync(join(file, name), text as string);
  }
  const rows = [];
  const [edges, vertices] = kind === 'edges' ? [[file], undefined] : [[], file];
  for await (const chunk of await openGraphFiles(edges, vertices, { warn: () => rows.push('warning'), ...options })) {
    rows.push(...chunk.flatMap(({ event }) => event).map(inShort));
  }
  return rows;
}
