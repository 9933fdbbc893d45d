import { messageOf, UsageError } from '../../errors.js';
import { IssuerUnavailable } from '../errors.js';
import type { Issuer } from './access-tokens.js';
import type { MskLogin } from './settings.js';

/** An optional peer dependency, because it brings much of AWS's SDK with it. */
const SIGNER = 'aws-msk-iam-sasl-signer-js';

interface Signer {
  generateAuthToken(options: { region: string }): Promise<{ token: string; expiryTime: number }>;
}

/** MSK's access token is a request that AWS's signer signs, with the credentials that the SDK finds by itself. */
export async function mskIssuer({ region }: MskLogin): Promise<Issuer> {
  if (!/^[a-z]+(-[a-z\d]+)+$/.test(region)) {
    throw new UsageError("The mechanism aws-msk-iam needs the cluster's region, such as eu-west-1.");
  }
  const signer = await loadSigner();
  return async () => {
    // The SDK's errors do not tell missing credentials from a source of them that is down, so both are waited for.
    const { token, expiryTime } = await signer.generateAuthToken({ region }).catch((error: unknown) => {
      throw new IssuerUnavailable(`AWS credentials: ${messageOf(error)}`);
    });
    return { value: token, lifetimeMs: expiryTime - Date.now() };
  };
}

async function loadSigner(): Promise<Signer> {
  try {
    return (await import(SIGNER)) as Signer;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    const advice = `Install it beside cardgraph: npm install ${SIGNER}`;
    throw new UsageError(`The mechanism aws-msk-iam needs AWS's signer, which is missing. ${advice}`, { cause });
  }
}
