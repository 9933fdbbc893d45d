import protobuf from 'protobufjs';
import descriptor, { type IFileDescriptorProto } from 'protobufjs/ext/descriptor.js';
import type { Schema } from './schema.js';

/** The imports that registries take as known, and so do not list, as far as a field of ours can have their types. */
const WELL_KNOWN = [
  'package google.protobuf; message Timestamp { int64 seconds = 1; int32 nanos = 2; }',
  'package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
  'package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
  ...['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'String', 'Bytes'].map(
    (type) => `package google.protobuf; message ${type}Value { ${type.toLowerCase()} value = 1; }`,
  ),
];
const BASE64 = /^[\w+/]+=*$/;

interface ProtoFile {
  readonly packageName: string | undefined;
  readonly declared: readonly (protobuf.Type | protobuf.Enum)[];
}

/** The top-level messages of a schema's own file, in their order, ready to decode. */
export function compileMessages({ text, imports }: Schema): protobuf.Type[] {
  const own = parseFile(text);
  const files = [
    own,
    ...imports.map((imported) => parseFile(imported.text)),
    ...WELL_KNOWN.map((source) => parseFile(`syntax = "proto3"; ${source}`)),
  ];
  const root = new protobuf.Root();
  for (const { packageName, declared } of files) {
    const namespace = packageName ? root.define(packageName) : root;
    for (const type of declared) if (namespace.get(type.name) === null) namespace.add(type);
  }
  readUnknownTypesAsBytes(root);
  root.resolveAll();
  return own.declared.filter((type) => type instanceof protobuf.Type);
}

export function messagesIn(namespace: protobuf.NamespaceBase): protobuf.Type[] {
  return namespace.nestedArray.filter((nested) => nested instanceof protobuf.Type);
}

/** A registry gives a file as its source, or as its descriptor in base64. */
function parseFile(text: string): ProtoFile {
  if (BASE64.test(text.trim())) return parseDescriptor(Buffer.from(text, 'base64'));
  const { root, package: packageName } = protobuf.parse(text, { keepCase: true });
  const { nestedArray } = packageName ? root.define(packageName) : root;
  const declared = nestedArray.filter((type) => type instanceof protobuf.Type || type instanceof protobuf.Enum);
  return { packageName, declared };
}

function parseDescriptor(bytes: Buffer): ProtoFile {
  const file = descriptor.FileDescriptorProto.decode(bytes) as IFileDescriptorProto;
  const context = { edition: file.syntax === 'editions' ? '2023' : file.syntax || 'proto2', keepCase: true };
  const declared = [
    ...(file.messageType ?? []).map((message) => protobuf.Type.fromDescriptor(message, context)),
    ...(file.enumType ?? []).map((values) => protobuf.Enum.fromDescriptor(values, context)),
  ];
  return { packageName: file.package, declared };
}

/** A column of another well-known type, such as a duration, must not keep the rest of its row from being read. */
function readUnknownTypesAsBytes(namespace: protobuf.NamespaceBase): void {
  for (const field of namespace instanceof protobuf.Type ? namespace.fieldsArray : []) {
    if (field.type in protobuf.types.basic || namespace.lookup(field.type, [protobuf.Type, protobuf.Enum])) continue;
    field.type = 'bytes';
    field.bytes = true;
  }
  for (const nested of namespace.nestedArray) if (nested instanceof protobuf.Namespace) readUnknownTypesAsBytes(nested);
}
