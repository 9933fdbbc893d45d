import { compareIds, gatherApplyScatter, pregel, triplets } from '../../../src/library/pregel.js';

const first = (a, b) => (compareIds(a, b) <= 0 ? a : b);
const plus = (a, b) => a + b;
const start = ({ id }) => (id === '1' ? 0 : Infinity);
const cost = (weight, data) => weight + (data?.toll ?? 0);
const TOLERANCE = 1e-8;

/** Algorithms in three forms. Each takes further settings, and each value is or starts with the result. */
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

  // The highest out-degree among a vertex and its ancestors: a lost edge changes what its source passes on.
  busiest: {
    pregel: (more) =>
      pregel({
        name: 'busiest',
        initial: () => 0,
        compute(vertex, messages) {
          const most = Math.max(vertex.value, vertex.outEdges.length, ...messages);
          if (vertex.superstep === 0 || most > vertex.value)
            for (const { id } of vertex.outEdges) vertex.send(id, most);
          vertex.value = most;
          vertex.voteToHalt();
        },
        ...more,
      }),
    triplets: (more) =>
      triplets({
        name: 'busiest',
        initial: () => 0,
        update: (value, message) => Math.max(value, message),
        merge: Math.max,
        send({ from, to, sendToTarget }) {
          const most = Math.max(from.value, from.outDegree);
          if (most > to.value) sendToTarget(most);
        },
        ...more,
      }),
    gather: (more) =>
      gatherApplyScatter({
        name: 'busiest',
        initial: () => 0,
        gather: (_, neighbour) => neighbour.value,
        sum: Math.max,
        apply: (value, total = 0, { outDegree }) => Math.max(value, total, outDegree),
        scatter: (vertex, neighbour) => vertex.value > neighbour.value,
        ...more,
      }),
  },

  // The distance to vertex 1 with tolls, which travels against the edges.
  upstream: {
    pregel: (more) =>
      pregel({
        name: 'upstream',
        initial: start,
        compute(vertex, messages) {
          const best = Math.min(vertex.value, ...messages);
          if (vertex.superstep === 0 || best < vertex.value) {
            for (const { id, weight, data } of vertex.inEdges) vertex.send(id, best + cost(weight, data));
          }
          vertex.value = best;
          vertex.voteToHalt();
        },
        ...more,
      }),
    triplets: (more) =>
      triplets({
        name: 'upstream',
        initial: start,
        update: (value, message) => Math.min(value, message),
        merge: Math.min,
        send({ from, to, weight, data, sendToSource }) {
          if (to.value + cost(weight, data) < from.value) sendToSource(to.value + cost(weight, data));
        },
        ...more,
      }),
    gather: (more) =>
      gatherApplyScatter({
        name: 'upstream',
        initial: start,
        gatherEdges: 'out',
        gather: (_, neighbour, weight, data) => neighbour.value + cost(weight, data),
        sum: Math.min,
        apply: (value, total = Infinity) => Math.min(value, total),
        scatterEdges: 'in',
        scatter({ value }, neighbour, weight, data) {
          const delta = value + cost(weight, data);
          return { delta, activate: delta < neighbour.value };
        },
        deltaCaching: true,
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
