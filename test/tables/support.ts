import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { runTool } from '../../deploy/local-broker/jars.js';
import { selfSigned } from '../../deploy/local-broker/secure-listeners.js';
import { freePorts, LOOPBACK } from '../../deploy/local-broker/settings.js';
import { jsonLines } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

const SERIALIZER = 'confluent-kafka[protobuf,schemaregistry]==2.16.2';

/** Installs Confluent's Python serializer, once. Gives a function that makes records with it. */
export async function installProtobufSerializer() {
  const tools = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cardgraph', 'protobuf-serializer');
  if (!existsSync(join(tools, 'bin', 'pip'))) await runTool('python3', ['-m', 'venv', tools]);
  await runTool(join(tools, 'bin', 'pip'), [
    'install',
    '--quiet',
    '--no-compile',
    '--disable-pip-version-check',
    SERIALIZER,
  ]);
  const script = fileURLToPath(new URL('serialize-protobuf.py', import.meta.url));
  return async (registryUrl, topic) =>
    jsonLines(await runTool(join(tools, 'bin', 'python'), [script, registryUrl, topic])).map(({ key, value }) => ({
      key: Buffer.from(key, 'base64'),
      value: Buffer.from(value, 'base64'),
    }));
}

/** A gateway before the real registry, with mutual TLS and a login. It is closed until `open`. */
export async function registryGateway(registryUrl, login) {
  const folder = scratchFolder();
  const [own, client] = await Promise.all([selfSigned(folder, 'gateway'), selfSigned(folder, 'client')]);
  const [key, cert, ca] = [own.key, own.cert, client.cert].map((file) => readFileSync(file));
  const [port] = await freePorts(1);
  const server = createServer({ key, cert, ca, requestCert: true }, (incoming, outgoing) => {
    if (incoming.headers.authorization !== `Basic ${btoa(login)}`) return void outgoing.writeHead(401).end();
    if (gateway.failures-- > 0) return void outgoing.writeHead(503).end();
    request(`${registryUrl}${incoming.url}`, (answer) => answer.pipe(outgoing.writeHead(answer.statusCode))).end();
  });
  onTestFinished(() => void server.close());
  const gateway = {
    url: `https://${LOOPBACK}:${port}`,
    tlsFlags: Object.entries({ ca: own.cert, ...client }).flatMap(([name, file]) => [
      `--schema-registry-tls-${name}`,
      file,
    ]),
    /** So many requests are answered with an error. */
    failures: 0,
    open: () => once(server.listen(port, LOOPBACK), 'listening'),
  };
  return gateway;
}
