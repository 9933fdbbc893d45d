// Preloaded into a `serve` process. It watches requests, log lines and writes to the store go by, and at each named
// point looks for a trap that a test has laid. The product itself has no switch for any of this.
import fs from 'node:fs';
import { join } from 'node:path';
import { IdempotentAppender } from '../../../dist/kafka/producer/appender.js';
import { BrokerConnection } from '../../../dist/kafka/connection.js';
import { CommittedReader } from '../../../dist/kafka/consumer/reader.js';
import { GraphStore } from '../../../dist/store/graph-store.js';

const { writeSync } = fs;
const trapFile = (point) => join(process.env.TRAP_FOLDER, `${role}.${point}`);
const proxyPorts = JSON.parse(process.env.PROXY_PORTS ?? '{}');
/** Set for a command other than `serve`. It counts as a leader that runs once it has made this many commits. */
let unharmedCommits = Number(process.env.UNHARMED_COMMITS ?? NaN);
let role;
/** joining, recovering, finishing (another's epoch) or running. */
let phase = 'joining';
let heardOfCommit = () => undefined;

const ACTIONS = {
  kill: () => process.kill(process.pid, 'SIGKILL'),
  freeze: () => process.kill(process.pid, 'SIGSTOP'),
  disconnect: (connection) => connection.socket.destroy(new Error('cut off')),
};

function reach(point, connection) {
  const taken = `${trapFile(point)}.${process.pid}`;
  try {
    // Only one process can win a rename.
    fs.renameSync(trapFile(point), taken);
  } catch {
    return;
  }
  writeSync(2, `${JSON.stringify({ msg: 'Trapped', role, point })}\n`);
  ACTIONS[fs.readFileSync(taken, 'utf8')](connection);
}

function wrap(owner, method, around) {
  const original = owner[method];
  owner[method] = function (...args) {
    return around.call(this, () => original.apply(this, args), ...args);
  };
}

const stepOf = ({ key }) => String(key).startsWith('["') && JSON.parse(key)[2];

wrap(fs, 'writeSync', (write, descriptor, text) => {
  if (descriptor === 2 && text.includes('"msg":"Running')) phase = 'running';
  if (descriptor === 2 && text.includes('"msg":"Finishing an epoch')) phase = 'finishing';
  const written = write();
  if (descriptor === 2 && text.includes('"msg":"Warming up')) {
    role = 'follower';
    reach('warming');
  }
  return written;
});

wrap(BrokerConnection.prototype, 'call', (call, name, fields) => {
  if (name === 'JoinGroup') phase = 'joining';
  if (name === 'InitProducerId' && fields.transactionalId && phase === 'joining') {
    phase = 'recovering';
    // A worker takes the id of its lowest partition first.
    role = fields.transactionalId.endsWith('.0') ? 'leader' : 'follower';
    reach('assigned');
  }
  if (name === 'AddPartitionsToTxn' && unharmedCommits === 0) phase = 'running';
  if (name === 'EndTxn' && fields.transactionResult) return commit(call);
  if (name === 'AddPartitionsToTxn' && phase === 'running') return begin(call);
  return call();
});

async function begin(call) {
  // A follower begins its transaction only once the leader has committed.
  if (role === 'follower') reach('after-other-commit');
  const answer = await call();
  reach('in-transaction');
  return answer;
}

async function commit(call) {
  unharmedCommits--;
  if (phase === 'finishing') reach('finishing');
  if (phase !== 'running') return call();
  reach('before-commit');
  const answer = await call();
  reach('after-commit');
  return answer;
}

wrap(BrokerConnection.prototype, 'openSocket', function (open) {
  // Brokers advertise their own ports, so each connection is sent to the proxy here.
  const { address } = this;
  this.address = { ...address, port: proxyPorts[address.port] ?? address.port };
  const socket = open();
  this.address = address;
  wrap(socket, 'write', (write, request) => {
    const isWritten = write();
    const END_TXN = 26;
    if (phase === 'running' && request.readInt16BE(4) === END_TXN) reach('commit-unanswered', this);
    return isWritten;
  });
  return socket;
});

wrap(IdempotentAppender.prototype, 'append', (append, writes) => {
  if (stepOf(writes[0].records[0]) === 2) reach('superstep');
  return append();
});

wrap(CommittedReader.prototype, 'poll', async (poll) => {
  const pieces = await poll();
  const frames = pieces.filter(({ topic }) => topic.endsWith('.exchange')).flatMap(({ records }) => records);
  if (frames.some((frame) => stepOf(frame) === 'committed')) heardOfCommit();
  return pieces;
});

wrap(GraphStore.prototype, 'stage', (stage) => {
  const persist = stage();
  const otherCommitted = new Promise((resolve) => (heardOfCommit = resolve));
  return async (checkpoints) => {
    if (role === 'leader' && fs.existsSync(trapFile('after-other-commit'))) {
      const timeout = new Promise((resolve) => setTimeout(resolve, 2000).unref());
      if (await Promise.race([otherCommitted.then(() => true), timeout])) reach('after-other-commit');
    }
    await persist(checkpoints);
    reach('after-store');
  };
});
