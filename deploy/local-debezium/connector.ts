import type { Properties } from '../local-broker/settings.js';

export const AVRO_CONVERTER = 'io.apicurio.registry.utils.converter.AvroConverter';

/** Debezium's settings to write each table to the topic NAME.public.TABLE. */
export function postgresConnector(name: string, databaseUrl: string, tables: readonly string[]): Properties {
  const { hostname, port, username, password, pathname } = new URL(databaseUrl);
  const sqlName = name.replaceAll('-', '_');
  return {
    'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
    'database.hostname': hostname,
    'database.port': port,
    'database.user': username,
    'database.password': password,
    'database.dbname': pathname.slice(1),
    'plugin.name': 'pgoutput',
    'slot.name': sqlName,
    'publication.name': sqlName,
    'publication.autocreate.mode': 'filtered',
    'topic.prefix': name,
    'table.include.list': tables.map((table) => `public.${table}`).join(','),
    'skipped.operations': 'none',
    'topic.creation.default.partitions': 3,
    'topic.creation.default.replication.factor': -1,
  };
}

export function jsonFormat({ schemas = true } = {}): Properties {
  return converters('org.apache.kafka.connect.json.JsonConverter', {
    'schemas.enable': schemas,
    'replace.null.with.default': false,
  });
}

/** Avro in Confluent's framing, with the ids that the registry's compatible API looks up. */
export function avroFormat(nativeRegistryUrl: string): Properties {
  return {
    'schema.name.adjustment.mode': 'avro',
    ...converters(AVRO_CONVERTER, {
      'apicurio.registry.url': nativeRegistryUrl,
      'apicurio.registry.auto-register': true,
      'apicurio.registry.headers.enabled': false,
      'apicurio.registry.as-confluent': true,
      'apicurio.registry.use-id': 'contentId',
    }),
  };
}

/** Plain rows in place of envelopes. A delete is a tombstone, or with `rewrite` a row that has `__deleted`. */
export function flattened(deletes: 'tombstone' | 'rewrite' | 'rewrite-with-tombstone' = 'tombstone'): Properties {
  return {
    transforms: 'flatten',
    'transforms.flatten.type': 'io.debezium.transforms.ExtractNewRecordState',
    'transforms.flatten.delete.tombstone.handling.mode': deletes,
    'transforms.flatten.replace.null.with.default': false,
  };
}

function converters(converter: string, options: Properties): Properties {
  const side = (name: string) => [
    [name, converter],
    ...Object.entries(options).map(([option, value]) => [`${name}.${option}`, value]),
  ];
  return Object.fromEntries([...side('key.converter'), ...side('value.converter')]);
}
