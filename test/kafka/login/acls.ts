import {
  AclOperationTypes,
  AclPermissionTypes,
  AclResourceTypes,
  Kafka,
  logLevel,
  ResourcePatternTypes,
} from 'kafkajs';

/** What docs/kafka.md lists, and no more. */
export async function grantDocumentedAcls(brokers: string, user: string) {
  const grants = [
    ['TOPIC', 'cards.', ['CREATE', 'READ', 'WRITE', 'DESCRIBE_CONFIGS']],
    ['TOPIC', 'cards.exchange', ['DELETE']],
    ['GROUP', 'cards.', ['READ']],
    ['TRANSACTIONAL_ID', 'cards.', ['WRITE']],
  ] as const;
  const acl = grants.flatMap(([type, resourceName, operations]) =>
    operations.map((operation) => ({
      resourceType: AclResourceTypes[type],
      resourceName,
      resourcePatternType: ResourcePatternTypes.PREFIXED,
      principal: `User:${user}`,
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    })),
  );
  const admin = new Kafka({ brokers: [brokers], logLevel: logLevel.NOTHING }).admin();
  await admin.createAcls({ acl });
  await admin.disconnect();
}
