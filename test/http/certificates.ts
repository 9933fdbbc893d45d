import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** The files of a private authority, and of a certificate for loopback that it signed, for all the tests of a file. */
export function useCertificates() {
  const folder = mkdtempSync(join(tmpdir(), 'cardgraph-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const [ca, caKey, cert, key] = ['ca.crt', 'ca.key', 'tls.crt', 'tls.key'].map((name) => join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' ');
  const make = (...args: string[]) => execFileSync('openssl', [...request, ...args], { stdio: 'pipe' });
  make('-subj', '/CN=authority', '-keyout', caKey, '-out', ca);
  const signed = ['-CA', ca, '-CAkey', caKey, '-addext', 'subjectAltName=IP:127.0.0.1'];
  make('-subj', '/CN=worker', ...signed, '-keyout', key, '-out', cert);
  return { ca, caKey, cert, key };
}
