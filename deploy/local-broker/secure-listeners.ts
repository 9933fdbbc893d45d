import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runTool } from './jars.js';
import { LOOPBACK, type Properties } from './settings.js';

/** Throw-away credentials. The certificates are self-signed, so the broker's is its own authority. */
export interface Credentials {
  readonly username: string;
  readonly password: string;
  readonly caFile: string;
  readonly clientCertFile: string;
  readonly clientKeyFile: string;
}

/** An OAuth issuer whose access tokens the broker takes. It must be up when the broker starts. */
export interface TrustedIssuer {
  readonly url: string;
  readonly keysUrl: string;
  readonly audience: string;
}

export interface SecureSetup {
  readonly credentials: Credentials;
  readonly properties: Properties;
  readonly formatArguments: readonly string[];
}

/**
 * Settings for two listeners: SASL (PLAIN, SCRAM and, with an issuer, OAUTHBEARER, all over TLS) and MTLS (TLS with a
 * client certificate). The SASL user may do only what ACLs grant it.
 */
export async function secureListeners(folder: string, issuer?: TrustedIssuer): Promise<SecureSetup> {
  const [broker, client] = await Promise.all([selfSigned(folder, 'broker'), selfSigned(folder, 'client')]);
  const keyStore = join(folder, 'keystore.pem');
  await writeFile(keyStore, [await readFile(broker.key), await readFile(broker.cert)]);
  const username = 'cardgraph';
  const password = randomBytes(12).toString('hex');
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  const plain = `org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";`;
  return {
    credentials: { username, password, caFile: broker.cert, clientCertFile: client.cert, clientKeyFile: client.key },
    properties: {
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS;User:CN=client',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keyStore,
      'listener.name.mtls.ssl.client.auth': 'required',
      'listener.name.mtls.ssl.truststore.type': 'PEM',
      'listener.name.mtls.ssl.truststore.location': client.cert,
      'sasl.enabled.mechanisms': `PLAIN,SCRAM-SHA-256,SCRAM-SHA-512${issuer ? ',OAUTHBEARER' : ''}`,
      'listener.name.sasl.plain.sasl.jaas.config': plain,
      'listener.name.sasl.scram-sha-256.sasl.jaas.config': scram,
      'listener.name.sasl.scram-sha-512.sasl.jaas.config': scram,
      ...(issuer && oauthProperties(issuer)),
    },
    formatArguments: [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${username},password=${password}]`),
  };
}

function oauthProperties({ url, keysUrl, audience }: TrustedIssuer): Properties {
  const classes = 'org.apache.kafka.common.security.oauthbearer';
  return {
    'listener.name.sasl.oauthbearer.sasl.jaas.config': `${classes}.OAuthBearerLoginModule required;`,
    'listener.name.sasl.oauthbearer.sasl.server.callback.handler.class': `${classes}.OAuthBearerValidatorCallbackHandler`,
    // A session then ends with its token, or after this long.
    'listener.name.sasl.oauthbearer.connections.max.reauth.ms': 3_600_000,
    'sasl.oauthbearer.jwks.endpoint.url': keysUrl,
    'sasl.oauthbearer.expected.issuer': url,
    'sasl.oauthbearer.expected.audience': audience,
    'sasl.oauthbearer.clock.skew.seconds': 0,
  };
}

export async function selfSigned(folder: string, name: string): Promise<{ key: string; cert: string }> {
  const key = join(folder, `${name}.key`);
  const cert = join(folder, `${name}.crt`);
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', '-subj', `/CN=${name}`];
  await runTool('openssl', [...request, '-addext', `subjectAltName=IP:${LOOPBACK}`, '-keyout', key, '-out', cert]);
  return { key, cert };
}
