import { CardgraphError, messageOf, Rejection, UsageError } from '../../errors.js';
import {
  checkAlgorithm,
  defineAlgorithm,
  viewOf,
  type Algorithm,
  type Behaviour,
  type Identity,
} from '../algorithm.js';
import type { VertexFacts } from '../node.js';
import { checkDefinition, checkPlainFunction } from '../options.js';
import { pack, unpack } from '../packing.js';
import { Layer, layeredBehaviour, over, type Layered } from './layer.js';

export interface InputMapping<Input = unknown> extends Identity {
  /** The input that the algorithm sees. Null or undefined is none. */
  map(vertex: Pick<VertexFacts<Input>, 'id' | 'input'>): unknown;
}

/** Gives each vertex what `map` makes of its value, its input and its degrees. The store is that of `algorithm`. */
export function mapValues<Value, Mapped, Input = unknown>(
  algorithm: Algorithm<Value>,
  map: (value: Value, vertex: VertexFacts<Input>) => Mapped,
): Algorithm<Mapped> {
  checkAlgorithm('mapValues', algorithm);
  if (typeof map !== 'function') throw new UsageError('mapValues needs a function after the algorithm.');
  checkPlainFunction('The function of mapValues', map);
  return defineAlgorithm<unknown, Mapped>(algorithm, () => {
    const behaviour = algorithm.build() as Behaviour<unknown, Value>;
    return {
      ...(behaviour as Behaviour<unknown, never>),
      valueOf(node, id) {
        const { outDegree, inDegree, out } = viewOf(behaviour, node) ?? node;
        const vertex = { id, input: unpack(node.input) as Input | null, outDegree, inDegree, hasSelfLoop: out.has(id) };
        try {
          return unpack(pack(map(behaviour.valueOf(node, id), vertex))) as Mapped;
        } catch (cause) {
          const message = `mapValues failed at vertex ${JSON.stringify(id)}: ${messageOf(cause)}`;
          throw new CardgraphError('program_failed', message, { cause });
        }
      },
    };
  });
}

/** Runs an algorithm on other inputs than the vertices have, such as one field of each record. */
export function mapInputs<Value, Input = unknown>(
  algorithm: Algorithm<Value>,
  mapping: InputMapping<Input>,
): Algorithm<Value> {
  checkAlgorithm('mapInputs', algorithm);
  checkDefinition(mapping, ['map'], []);
  const mapped = (id: string, input: unknown): unknown =>
    pack(mapping.map({ id, input: unpack(input) as Input | null }) ?? null);
  const mappedOrRejected = (id: string, input: unknown): unknown => {
    try {
      return mapped(id, input);
    } catch (cause) {
      throw new Rejection('bad_value', `"${mapping.name}" cannot map this value: ${messageOf(cause)}`, { cause });
    }
  };

  return defineAlgorithm<Layered, Value>(over(algorithm, mapping), () => {
    const layer = new Layer(algorithm);
    return {
      ...layeredBehaviour([layer]),
      check(input) {
        const hasValue = 'id' in input && input.value !== undefined;
        const seen = hasValue ? { id: input.id, value: mappedOrRejected(input.id, input.value) } : input;
        layer.behaviour.check?.(seen);
      },
      changed(vertex, delta) {
        const { input, isRemoved } = vertex.state;
        const value = isRemoved ? null : mapped(vertex.id, input);
        // A vertex that only an edge has named had no event in which to check what stands in for its input.
        if (input === null && value !== null) layer.behaviour.check?.({ id: vertex.id, value });
        layer.update(vertex, { ...delta, isPresent: !isRemoved, input: value });
      },
      view: (node) => layer.view(node),
      valueOf: (node, id) => layer.valueOf(node, id) as Value,
    };
  });
}
