import { BlockList, isIP, isIPv6 } from 'node:net';

export interface Address {
  readonly host: string;
  /** The TCP port. 0 lets the system choose one. */
  readonly port: number;
}

const ADDRESS = /^(?:(?:\[([^\]]+)\]|([\w.-]+)):)?(\d{1,5})$/;
const MAX_PORT = 65_535;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Parses `HOST:PORT`, `[IPV6]:PORT`, or a bare port, which is on loopback. Null for anything else. */
export function parseAddress(text: string): Address | null {
  const [, ipv6, name, port] = ADDRESS.exec(text) ?? [];
  if (port === undefined || Number(port) > MAX_PORT || (ipv6 !== undefined && !isIPv6(ipv6))) return null;
  return { host: ipv6 ?? name ?? '127.0.0.1', port: Number(port) };
}

export function isLoopback(ip: string): boolean {
  return isIP(ip) !== 0 && LOOPBACK.check(ip, isIPv6(ip) ? 'ipv6' : 'ipv4');
}

export function urlOf({ host, port }: Address, scheme: 'http' | 'https'): string {
  return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** A URL's host in lower case, without the brackets of an IPv6 address. Empty if the text is no URL. */
export function hostOf(url: string): string {
  return URL.canParse(url) ? new URL(url).hostname.replace(/^\[|\]$/g, '') : '';
}
