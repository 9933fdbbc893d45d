/**
 * Helpers for Kafka's flexible versions (KIP-482), in which each struct and header ends in tagged fields. kafkajs omits
 * those of the headers, so our bodies begin with them.
 */
import type { Decoder } from '../kafkajs.js';

export const NO_TAGS = 0;

export function skipTags(decoder: Decoder): void {
  for (let tags = decoder.readUVarInt(); tags > 0; tags--) {
    decoder.readUVarInt();
    decoder.forward(decoder.readUVarInt());
  }
}

export function readStructs<Struct>(decoder: Decoder, read: () => Struct): Struct[] {
  const structs = decoder.readUVarIntArray(() => {
    const struct = read();
    skipTags(decoder);
    return struct;
  });
  return structs ?? [];
}
