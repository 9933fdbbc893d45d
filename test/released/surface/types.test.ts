import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/folders.js';
import { current, ROOT } from '../support/build.js';
import { expectRecorded } from './record.js';

const ENTRY_POINTS = Object.keys(current.manifest.exports).filter((name) => name !== './package.json');

/** API Extractor's report. It includes the unexported types that exported ones use, and names no file. */
function reportOf(entryPoint: string) {
  const folder = scratchFolder();
  const declarations = join(ROOT, current.manifest.exports[entryPoint].types);
  const compilerOptions = { target: 'ES2023', module: 'NodeNext', types: ['node'], strict: true, skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: declarations,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [declarations] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'types',
        reportFolder: folder,
        reportTempFolder: folder,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  expect(Extractor.invoke(config, { localBuild: true }).errorCount).toBe(0);
  // Its comments say only what has a doc comment, which is no part of the surface.
  return readFileSync(join(folder, 'types.api.md'), 'utf8').replace(/^ *\/\/.*\n/gm, '');
}

test('the entry points export the recorded names, with the recorded types', async () => {
  const entries = Object.keys(current.manifest.bin).map((name) => `bin ${name}`);
  const reports = new Map<string, string>();
  for (const entryPoint of ENTRY_POINTS) {
    const specifier = entryPoint.replace('.', current.manifest.name);
    const report = reportOf(entryPoint);
    reports.set(specifier.replace('/', '-'), report);
    for (const name of Object.keys(await current.entryPoint(entryPoint))) entries.push(`${specifier} value ${name}`);
    for (const [, name] of report.matchAll(/^export (?:class|interface|type) (\w+)/gm))
      entries.push(`${specifier} type ${name}`);
  }
  await expectRecorded('exports', entries);
  for (const [name, report] of reports) await expect(report).toMatchFileSnapshot(`current/${name}.api.md`);
});
