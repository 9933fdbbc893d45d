import { compareIds, gatherApplyScatter, pregel, triplets } from '../../../src/library/pregel.js';

const first = (a, b) => (compareIds(a, b) <= 0 ? a : b);
const plus = (a, b) => a + b;
const start = ({ id }) => (id === '1' ? 0 : Infinity);
const TOLERANCE = 1e-8;

/** Three algorithms in three forms. Each takes further settings, and each value is or starts with the result. */
export const programs = {
  components: {
    pregel: (more) =>
      pregel({
        name: 'components',
        initial: ({ id }) => id,
        combine: first,
        compute(vertex, messages) {
          const best = messages.reduce(first, vertex.value);
          if (vertex.superstep === 0 || best !== vertex.value) {
            for (const { id } of [...vertex.outEdges, ...vertex.inEdges]) vertex.send(id, best);
          }
          vertex.value = best;
          vertex.voteToHalt();
        },
        ...more,
      }),
    triplets: (more) =>
      triplets({
        name: 'components',
        initial: ({ id }) => id,
        update: first,
        merge: first,
        send({ from, to, sendToSource, sendToTarget }) {
          const order = compareIds(from.value, to.value);
          if (order < 0) sendToTarget(from.value);
          if (order > 0) sendToSource(to.value);
        },
        ...more,
      }),
    gather: (more) =>
      gatherApplyScatter({
        name: 'components',
        initial: ({ id }) => id,
        gatherEdges: 'both',
        gather: (_, neighbour) => neighbour.value,
        sum: first,
        apply: (value, total = value) => first(value, total),
        scatterEdges: 'both',
        scatter: (vertex, neighbour) => compareIds(vertex.value, neighbour.value) < 0,
        ...more,
      }),
  },

  distances: {
    pregel: (more) =>
      pregel({
        name: 'distances',
        initial: start,
        compute(vertex, messages) {
          const best = Math.min(vertex.value, ...messages);
          if (vertex.superstep === 0 || best < vertex.value) {
            for (const { id, weight } of vertex.outEdges) vertex.send(id, best + weight);
          }
          vertex.value = best;
          vertex.voteToHalt();
        },
        ...more,
      }),
    triplets: (more) =>
      triplets({
        name: 'distances',
        initial: start,
        initialMessage: Infinity,
        update: (value, message) => Math.min(value, message),
        merge: Math.min,
        activeDirection: 'out',
        send: ({ from, to, weight, sendToTarget }) =>
          from.value + weight < to.value && sendToTarget(from.value + weight),
        ...more,
      }),
    gather: (more) =>
      gatherApplyScatter({
        name: 'distances',
        initial: start,
        gather: (_, neighbour, weight) => neighbour.value + weight,
        sum: Math.min,
        apply: (value, total = Infinity) => Math.min(value, total),
        scatter: (vertex, neighbour, weight) => vertex.value + weight < neighbour.value,
        ...more,
      }),
  },

  ranks: {
    pregel(more) {
      const movement = { initial: 0, merge: plus };
      return pregel({
        name: 'ranks',
        initial: () => 0,
        combine: plus,
        aggregators: [movement],
        compute(vertex, [received = 0]) {
          if (vertex.superstep > 0 && vertex.aggregated(movement) < TOLERANCE) return vertex.voteToHalt();
          vertex.aggregate(movement, Math.abs(0.15 + 0.85 * received - vertex.value));
          vertex.value = 0.15 + 0.85 * received;
          for (const { id } of vertex.outEdges) vertex.send(id, vertex.value / vertex.outDegree);
        },
        ...more,
      });
    },
    triplets: (more) =>
      triplets({
        name: 'ranks',
        initial: () => [0, 0],
        initialMessage: 0.15,
        update: ([rank], gain) => [rank + gain, gain],
        merge: plus,
        activeDirection: 'out',
        send({
          from: {
            value: [, gain],
            outDegree,
          },
          sendToTarget,
        }) {
          if (gain > TOLERANCE) sendToTarget((0.85 * gain) / outDegree);
        },
        ...more,
      }),
    gather: (more) =>
      gatherApplyScatter({
        name: 'ranks',
        initial: () => [1, 0],
        gather: (_, { value: [rank], outDegree }) => rank / outDegree,
        sum: plus,
        apply: ([rank], total = 0) => [0.15 + 0.85 * total, 0.15 + 0.85 * total - rank],
        scatter: ({ value: [, gain] }) => Math.abs(gain) > TOLERANCE,
        ...more,
      }),
  },
};
