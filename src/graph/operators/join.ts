import { UsageError } from '../../errors.js';
import { checkAlgorithm, defineAlgorithm, describe, type Algorithm } from '../algorithm.js';
import { Layer, layeredBehaviour, type Layered } from './layer.js';

/** Runs several algorithms on one graph. A vertex's value has a field for each. */
export function joinValues<Values extends Record<string, unknown>>(parts: {
  readonly [Field in keyof Values]: Algorithm<Values[Field]>;
}): Algorithm<Values> {
  const algorithms = Object.entries<Algorithm<unknown>>(parts ?? {});
  if (algorithms.length === 0) throw new UsageError('joinValues needs algorithms by name, as in { rank: pageRank() }.');
  for (const [field, algorithm] of algorithms) checkAlgorithm(`The field "${field}" of joinValues`, algorithm);
  // A store knows the layers by their place, which must not depend on how the fields were written.
  const fields = algorithms.map(([field]) => field).sort();
  const options = Object.fromEntries(algorithms.map(([field, algorithm]) => [field, describe(algorithm)]));

  return defineAlgorithm<Layered, Values>({ name: 'join', options }, () => {
    const layers = algorithms.map(([field, algorithm]) => new Layer(algorithm, fields.indexOf(field), `${field}: `));
    return {
      ...layeredBehaviour(layers.toSorted((a, b) => a.position - b.position)),
      changed(vertex, delta) {
        const change = { ...delta, isPresent: !vertex.state.isRemoved, input: vertex.state.input };
        for (const layer of layers) layer.update(vertex, change);
      },
      valueOf: (node, id) =>
        Object.fromEntries(algorithms.map(([field], at) => [field, layers[at]!.valueOf(node, id)])) as Values,
    };
  });
}
