import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { checkServerIdentity, createSecureContext } from 'node:tls';
import type { ConnectionOptions, PeerCertificate, SecureContext, SecureVersion } from 'node:tls';
import { messageOf, UsageError } from '../../errors.js';
import { readNamedFile } from './files.js';
import type { Parameters } from './parameters.js';

/** The ways to try with one host, in order, as `sslmode` says. False is without TLS. */
export function tlsChoices(parameters: Parameters, host: string): (ConnectionOptions | false)[] {
  const { sslrootcert, sslnegotiation, sslmode = sslrootcert === 'system' ? 'verify-full' : 'prefer' } = parameters;
  if (sslrootcert === 'system' && sslmode !== 'verify-full') {
    throw new UsageError(`sslrootcert=system needs sslmode=verify-full, and not ${sslmode}.`);
  }
  if (sslnegotiation === 'direct' && ['disable', 'allow', 'prefer'].includes(sslmode)) {
    throw new UsageError(`sslnegotiation=direct needs sslmode=require or stronger, and not ${sslmode}.`);
  }
  if (sslmode === 'disable') return [false];
  const tls = tlsOptions(parameters, sslmode, host);
  if (sslmode === 'allow') return [false, tls];
  return sslmode === 'prefer' ? [tls, false] : [tls];
}

/** Wherever there is a root certificate, the server's must come from it. Only `verify-full` checks the name too. */
function tlsOptions(parameters: Parameters, sslmode: string, host: string): ConnectionOptions {
  const isOwnRoot = parameters.sslrootcert !== 'system' && sslmode !== 'no-verify';
  const ca = isOwnRoot ? readTlsFile(parameters, 'sslrootcert', 'root.crt') : undefined;
  if (ca === undefined && sslmode === 'verify-ca') {
    throw new UsageError('sslmode=verify-ca needs a root certificate, in sslrootcert or ~/.postgresql/root.crt.');
  }
  return {
    secureContext: secureContext(parameters, ca),
    rejectUnauthorized: ca !== undefined || sslmode === 'verify-full',
    servername: isIP(host) ? undefined : host,
    checkServerIdentity: (_, certificate) => (sslmode === 'verify-full' ? checkName(host, certificate) : undefined),
  };
}

function secureContext(parameters: Parameters, ca: string | undefined): SecureContext {
  const cert = parameters.sslcertmode === 'disable' ? undefined : readTlsFile(parameters, 'sslcert', 'postgresql.crt');
  const key = cert && readTlsFile(parameters, 'sslkey', 'postgresql.key');
  if (cert && !key) throw new UsageError('A client certificate needs its key, in sslkey.');
  const crl = readTlsFile(parameters, 'sslcrl', 'root.crl')?.match(/-----BEGIN[^]*?-----END.*/g) ?? undefined;
  try {
    return createSecureContext({
      ...{ ca, cert, key, crl, passphrase: parameters.sslpassword },
      minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
      maxVersion: parameters.ssl_max_protocol_version as SecureVersion | undefined,
    });
  } catch (cause) {
    throw new UsageError(`sslcert, sslkey, sslpassword or sslcrl cannot be used: ${messageOf(cause)}`, { cause });
  }
}

function readTlsFile(
  parameters: Parameters,
  name: 'sslrootcert' | 'sslcrl' | 'sslcert' | 'sslkey',
  defaultName: string,
): string | undefined {
  const path = parameters[name] ?? join(parameters.home, '.postgresql', defaultName);
  return parameters[name] === undefined && !existsSync(path) ? undefined : readNamedFile(path, name);
}

/** Unlike Node, libpq also takes an IP address from the common name, if no other address is listed. */
function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  const isInCommonName = certificate.subject?.CN === host && !certificate.subjectaltname?.includes('IP Address:');
  return isIP(host) && isInCommonName ? undefined : checkServerIdentity(host, certificate);
}
