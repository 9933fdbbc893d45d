import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { ROOT } from '../library/project.js';
import { runCli } from '../support/cli.js';

const pod = parseAllDocuments(readFileSync(join(ROOT, 'deploy/kubernetes/workers.yaml'), 'utf8'))
  .map((document) => document.toJS())
  .find(({ kind }) => kind === 'StatefulSet').spec.template.spec;
const [worker] = pod.containers;
const variables = worker.env.filter(({ name }) => name.startsWith('CARDGRAPH_'));

test("each of the workers' variables is an option of serve", async () => {
  const known = (await runCli(['serve', '--help'])).stdout.match(/CARDGRAPH_\w+/g);
  expect(known).toEqual(expect.arrayContaining(variables.map(({ name }) => name)));
});

test('the files that they name are those that the secrets mount, and the probes speak TLS', () => {
  const mounted = pod.volumes.flatMap(({ name, secret }) => {
    const { mountPath } = worker.volumeMounts.find((mount) => mount.name === name);
    return secret.items.map(({ path }) => `${mountPath}/${path}`);
  });
  expect(variables.map(({ value }) => value).filter((value) => value.startsWith('/'))).toEqual(mounted);
  for (const { httpGet } of [worker.livenessProbe, worker.readinessProbe]) {
    expect(httpGet).toMatchObject({ scheme: 'HTTPS', port: worker.ports[0].name });
  }
});
