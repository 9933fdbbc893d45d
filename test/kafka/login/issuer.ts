import { OAuth2Server } from 'oauth2-mock-server';
import { freePorts, LOOPBACK } from '../../../deploy/local-broker/settings.js';

export const CLIENT_ID = 'cardgraph';
export const SECRET = 'a secret: 100% +&=é';
const AUDIENCE = 'kafka';

/** An OAuth issuer on loopback. Tests change `behaviour`, and read `issued`. */
export async function startIssuer() {
  const server = new OAuth2Server();
  await server.issuer.keys.generate('RS256');
  const [port] = await freePorts(1);
  const url = `http://${LOOPBACK}:${port}`;
  const usual = { secret: SECRET, audience: AUDIENCE, lifetimeS: 3600, status: 200 };
  const behaviour = { ...usual };
  const issued: { token: string; scope: string }[] = [];

  server.service.on('beforeTokenSigning', ({ payload }) => {
    Object.assign(payload, { sub: CLIENT_ID, aud: behaviour.audience, exp: payload.iat + behaviour.lifetimeS });
  });
  server.service.on('beforeResponse', (response, request) => {
    const basic = Buffer.from(request.headers.authorization.replace('Basic ', ''), 'base64').toString();
    const [id, secret] = basic.split(':').map(decodeURIComponent);
    if (behaviour.status !== 200) {
      Object.assign(response, { statusCode: behaviour.status, body: {} });
    } else if (id !== CLIENT_ID || secret !== behaviour.secret) {
      const body = { error: 'invalid_client', error_description: `Wrong secret\n${secret}` };
      Object.assign(response, { statusCode: 401, body });
    } else {
      response.body.expires_in = behaviour.lifetimeS;
      issued.push({ token: response.body.access_token, scope: request.body.scope });
    }
  });
  const start = async () => {
    server.issuer.url = url;
    if (!server.listening) await server.start(port, LOOPBACK);
  };
  await start();
  return {
    trusted: { url, keysUrl: `${url}/jwks`, audience: AUDIENCE },
    login: {
      mechanism: 'oauthbearer',
      tokenEndpoint: `${url}/token`,
      clientId: CLIENT_ID,
      clientSecret: SECRET,
    } as const,
    behaviour,
    issued,
    start,
    stop: () => server.stop(),
    async reset() {
      Object.assign(behaviour, usual);
      issued.length = 0;
      await start();
    },
  };
}

/** Made-up credentials, with which AWS's signer asks nobody. */
export const AWS_ENV = {
  AWS_ACCESS_KEY_ID: 'AKIDMADEUP',
  AWS_SECRET_ACCESS_KEY: 'made-up-aws-secret',
  AWS_SESSION_TOKEN: '',
  AWS_PROFILE: '',
  AWS_EC2_METADATA_DISABLED: 'true',
};
