import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { LOOPBACK } from '../../../deploy/local-broker/settings.js';

/** One connection through the proxy. While it is held, what either side sends waits here, and neither hears of it. */
class Link {
  isHeld = false;
  delayMs = 0;
  /** Whether either side has sent anything while the link was held. */
  hasSwallowed = false;
  private readonly waiting: { dueMs: number; deliver: () => void }[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly client: Socket,
    private readonly broker: Socket,
  ) {
    for (const [from, to] of [
      [client, broker],
      [broker, client],
    ]) {
      from.setNoDelay(true).on('error', () => undefined);
      from.on('data', (bytes) => this.pass(() => to.write(bytes)));
      from.on('data', () => (this.hasSwallowed ||= this.isHeld));
      from.on('close', () => this.pass(() => to.end()));
    }
  }

  release() {
    [this.isHeld, this.delayMs] = [false, 0];
    this.flush();
  }

  cut() {
    for (const socket of [this.client, this.broker]) socket.destroy();
  }

  private pass(deliver: () => void) {
    this.waiting.push({ dueMs: Date.now() + this.delayMs, deliver });
    this.flush();
  }

  private flush() {
    clearTimeout(this.timer);
    if (this.isHeld) return;
    while (this.waiting[0]?.dueMs <= Date.now()) this.waiting.shift()!.deliver();
    if (this.waiting.length > 0) this.timer = setTimeout(() => this.flush(), this.waiting[0].dueMs - Date.now());
  }
}

/** The network between one worker and the brokers that a test has started on loopback. */
export class Proxy {
  /** For each broker's port, the proxy's. */
  readonly ports: Record<string, number> = {};
  private readonly servers: Server[] = [];
  private readonly links = new Set<Link>();
  private forNewLinks = { isHeld: false, delayMs: 0 };

  static async before(brokers: string): Promise<Proxy> {
    const proxy = new Proxy();
    for (const address of brokers.split(',')) await proxy.listen(Number(address.split(':')[1]));
    return proxy;
  }

  /** Resets every connection. */
  cut() {
    for (const link of this.links) link.cut();
    this.links.clear();
  }

  /** Delays each direction of every connection, until `heal`. */
  delay(delayMs: number) {
    this.forNewLinks.delayMs = delayMs;
    for (const link of this.links) link.delayMs = delayMs;
  }

  /** Silences the present connections, as a firewall does that has forgotten them, and gives them. New ones work. */
  silence(): Link[] {
    for (const link of this.links) link.isHeld = true;
    return [...this.links];
  }

  /** Silences new connections too, until `heal`. */
  blackHole() {
    this.forNewLinks.isHeld = true;
    this.silence();
  }

  /** New connections work again. What the silent ones hold either arrives now, long after it was given up, or never. */
  heal(held: 'late' | 'never' = 'late') {
    this.forNewLinks = { isHeld: false, delayMs: 0 };
    for (const link of this.links) if (held === 'late' || !link.isHeld) link.release();
  }

  close() {
    this.cut();
    for (const server of this.servers) server.close();
  }

  private async listen(brokerPort: number) {
    const server = createServer((client) => {
      const broker = connect(brokerPort, LOOPBACK);
      const link = Object.assign(new Link(client, broker), this.forNewLinks);
      this.links.add(link);
      let openEnds = 2;
      for (const socket of [client, broker]) socket.on('close', () => --openEnds === 0 && this.links.delete(link));
    });
    await once(server.listen(0, LOOPBACK), 'listening');
    this.servers.push(server);
    this.ports[brokerPort] = (server.address() as AddressInfo).port;
  }
}
