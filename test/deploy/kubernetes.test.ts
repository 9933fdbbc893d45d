import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { ROOT } from '../library/project.js';
import { runCli } from '../support/cli.js';

const FOLDER = join(ROOT, 'deploy/kubernetes');
const objects = readdirSync(FOLDER).flatMap((file) =>
  parseAllDocuments(readFileSync(join(FOLDER, file), 'utf8')).map((document) => document.toJS()),
);
const ofKind = (wanted: string) => objects.filter(({ kind }) => kind === wanted);
const workloads = objects.filter(({ spec }) => spec?.template);
const manual = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');

describe.each(workloads)('the $kind $metadata.name', ({ spec }) => {
  const { volumes = [], containers } = spec.template.spec;
  const [{ args, env, envFrom, ports = [], volumeMounts = [], livenessProbe, readinessProbe }] = containers;
  const own = env.filter(({ name }) => name.startsWith('CARDGRAPH_'));

  test('has only variables that are options of its command', async () => {
    const shared = envFrom
      .filter(({ configMapRef }) => configMapRef)
      .map(({ configMapRef }) => ofKind('ConfigMap').find(({ metadata }) => metadata.name === configMapRef.name).data);
    const known = (await runCli([args[0], '--help'])).stdout.match(/CARDGRAPH_\w+/g);
    expect(known).toEqual(expect.arrayContaining([...own.map(({ name }) => name), ...shared.flatMap(Object.keys)]));
  });

  test('mounts each volume and each file that it names, from secrets that the manual creates', () => {
    const provided = [...volumes, ...(spec.volumeClaimTemplates ?? []).map(({ metadata }) => metadata)];
    expect(volumeMounts.map(({ name }) => name).sort()).toEqual(provided.map(({ name }) => name).sort());
    const secrets = volumes.filter(({ secret }) => secret);
    const mounted = secrets.flatMap(({ name, secret }) => {
      const { mountPath } = volumeMounts.find((mount) => mount.name === name);
      return secret.items.map(({ path }) => `${mountPath}/${path}`);
    });
    expect(own.map(({ value }) => value).filter((value) => value.startsWith('/'))).toEqual(mounted);
    const names = [
      ...secrets.map(({ secret }) => secret.secretName),
      ...envFrom.flatMap((from) => from.secretRef?.name ?? []),
    ];
    for (const name of names) expect(manual).toContain(`kubectl create secret generic ${name} `);
  });

  test('is probed on the port and in the scheme that it serves', () => {
    const port = Number(own.find(({ name }) => name.endsWith('_HTTP'))?.value.split(':')[1]);
    const scheme = own.some(({ name }) => name === 'CARDGRAPH_HTTP_TLS_CERT') ? 'HTTPS' : 'HTTP';
    const probed = [livenessProbe, readinessProbe].flatMap((probe) => probe?.httpGet ?? []);
    expect(
      probed.map((get) => [ports.find(({ name }) => name === get.port).containerPort, get.scheme ?? 'HTTP']),
    ).toEqual(port ? Array(2).fill([port, scheme]) : []);
  });
});

test('each Service selects one workload, and a port that it has', () => {
  expect(workloads.map(({ kind }) => kind).sort()).toEqual(['Deployment', 'Job', 'StatefulSet']);
  for (const { spec } of ofKind('Service')) {
    const selected = workloads
      .map((workload) => workload.spec.template)
      .filter(({ metadata }) => Object.entries(spec.selector).every(([key, value]) => metadata.labels[key] === value));
    expect(selected.map((pod) => pod.spec.containers[0].ports[0].name)).toEqual([spec.ports[0].targetPort]);
  }
});
