import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../support/folders.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A user's project, which depends on the built package. */
export function userProject(files = {}) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules', 'cardgraph'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** The fenced blocks of a page in docs/, each with the text block that follows it, if one does. */
export function examplesIn(markdown) {
  const blocks = [...markdown.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
  return blocks
    .map((block, at) => ({ ...block, output: blocks[at + 1]?.language === 'text' ? blocks[at + 1].code : undefined }))
    .filter(({ language }) => language !== 'text');
}
