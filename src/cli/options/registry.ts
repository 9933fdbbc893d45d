import { Option, type Command } from 'commander';
import type { RegistrySettings } from '../../decode/schemas/registry-settings.js';
import { UsageError } from '../../errors.js';
import { readSecret, tlsFrom } from './kafka.js';

export interface RegistryFlags {
  readonly schemaRegistry?: string;
  readonly schemaRegistryUsername?: string;
  readonly schemaRegistryPasswordFile?: string;
  readonly schemaRegistryTlsCa?: string;
  readonly schemaRegistryTlsCert?: string;
  readonly schemaRegistryTlsKey?: string;
  readonly schemaRegistryTlsPassphraseFile?: string;
}

const PASSWORD = 'CARDGRAPH_SCHEMA_REGISTRY_PASSWORD';

export function addRegistryOptions(command: Command): Command {
  const options = [
    new Option('--schema-registry <url>', "read Avro and Protobuf by this registry, which has Confluent's API"),
    new Option('--schema-registry-username <name>', 'the user, or API key, to log in as'),
    new Option('--schema-registry-password-file <file>', `holds the password; or set ${PASSWORD}`),
    new Option('--schema-registry-tls-ca <file>', "PEM authorities to trust, in place of the system's"),
    new Option('--schema-registry-tls-cert <file>', 'PEM client certificate, for mutual TLS'),
    new Option('--schema-registry-tls-key <file>', 'PEM key of the client certificate'),
    new Option(
      '--schema-registry-tls-passphrase-file <file>',
      "holds the key's passphrase; or set CARDGRAPH_SCHEMA_REGISTRY_TLS_PASSPHRASE",
    ),
  ];
  for (const option of options) command.addOption(option.helpGroup('Schema registry options:'));
  return command;
}

export function registryFrom(flags: RegistryFlags): RegistrySettings | undefined {
  const { schemaRegistry: url, schemaRegistryUsername: username } = flags;
  const password = readSecret('--schema-registry-password-file', flags.schemaRegistryPasswordFile, PASSWORD);
  const files = {
    tlsCa: flags.schemaRegistryTlsCa,
    tlsCert: flags.schemaRegistryTlsCert,
    tlsKey: flags.schemaRegistryTlsKey,
    tlsPassphraseFile: flags.schemaRegistryTlsPassphraseFile,
  };
  const tls = tlsFrom(files, 'schema-registry-tls');
  if (url !== undefined) return { url, username, password: password || undefined, tls };
  if (username || flags.schemaRegistryPasswordFile || tls) {
    throw new UsageError("The schema registry's options need --schema-registry URL.");
  }
  return undefined;
}
