"""Writes a table's changes with Confluent's Protobuf serializer, and prints each key and value in base64.

Usage: serialize-protobuf.py REGISTRY_URL TOPIC
"""
import base64
import json
import sys

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format, timestamp_pb2  # noqa: F401

# The files are given as descriptors, which spares a compiler.
ROW = """name: "row.proto" package: "bank" syntax: "proto3" dependency: "google/protobuf/timestamp.proto"
message_type { name: "Row"
  field { name: "card_number" number: 1 type: TYPE_UINT64 }
  field { name: "transferred_to" number: 2 type: TYPE_UINT64 }
  field { name: "balance" number: 3 type: TYPE_STRING }
  field { name: "at" number: 4 type: TYPE_MESSAGE type_name: ".google.protobuf.Timestamp" } }"""
CHANGE = """name: "change.proto" package: "bank" syntax: "proto3" dependency: "row.proto"
message_type { name: "Key" field { name: "card_number" number: 1 type: TYPE_UINT64 } }
message_type { name: "Table" nested_type { name: "Envelope"
  field { name: "before" number: 1 type: TYPE_MESSAGE type_name: ".bank.Row" }
  field { name: "after" number: 2 type: TYPE_MESSAGE type_name: ".bank.Row" }
  field { name: "op" number: 3 type: TYPE_STRING } } }"""

pool = descriptor_pool.Default()
for file in (ROW, CHANGE):
    pool.AddSerializedFile(text_format.Parse(file, descriptor_pb2.FileDescriptorProto()).SerializeToString())
Key, Envelope = (message_factory.GetMessageClass(pool.FindMessageTypeByName(f"bank.{name}")) for name in ("Key", "Table.Envelope"))

url, topic = sys.argv[1:]
registry = SchemaRegistryClient({"url": url})
serializers = {kind: ProtobufSerializer(kind, registry) for kind in (Key, Envelope)}


def serialize(message, part):
    return base64.b64encode(serializers[type(message)](message, SerializationContext(topic, part))).decode()


CARD = 9999999999999999991
for op, row in [
    ("r", {"card_number": CARD, "transferred_to": 2, "balance": "25.00"}),
    ("u", {"card_number": CARD, "transferred_to": 3, "at": {"seconds": 1709285400, "nanos": 123456789}}),
    ("c", {"card_number": 3, "transferred_to": 4}),
    ("d", {"card_number": 3}),
]:
    change = Envelope(op=op, **{"before" if op == "d" else "after": row})
    key = Key(card_number=row["card_number"])
    print(json.dumps({"key": serialize(key, MessageField.KEY), "value": serialize(change, MessageField.VALUE)}))
