// The files that libpq reads: the service file, the password file, and those of TLS.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UsageError } from '../../errors.js';

const GROUP_AND_OTHERS = 0o077;

export function readNamedFile(path: string, parameter: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new UsageError(`The file of ${parameter} cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** The parameters of one section of the user's service file, or else of the system's. */
export function readService(service: string, home: string, env: NodeJS.ProcessEnv): Map<string, string> {
  const files = [
    env.PGSERVICEFILE || join(home, '.pg_service.conf'),
    join(env.PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter((path) => path === env.PGSERVICEFILE || existsSync(path))) {
    const lines = linesOf(readNamedFile(file, 'the service')).map((line) => line.trim());
    const start = lines.indexOf(`[${service}]`);
    if (start < 0) continue;
    const parameters = new Map<string, string>();
    for (const line of lines.slice(start + 1).filter((line) => line !== '' && !line.startsWith('#'))) {
      if (line.startsWith('[')) break;
      const [, name, value] = /^(\w+)=(.*)$/.exec(line) ?? [];
      if (name === undefined)
        throw new UsageError(`The service ${service} in ${file} has a line that is no NAME=VALUE.`);
      if (!parameters.has(name)) parameters.set(name, value!);
    }
    return parameters;
  }
  throw new UsageError(`The service ${service} is not defined in ${files.join(' or ')}.`);
}

/** The password of the first line that matches the host, port, database and user, in that order. */
export function findPassword(file: string, login: readonly string[]): string | undefined {
  if (!existsSync(file)) return undefined;
  if (process.platform !== 'win32' && (statSync(file).mode & GROUP_AND_OTHERS) !== 0) {
    throw new UsageError(`The password file ${file} is open to other users. Run "chmod 600" on it.`);
  }
  const unescape = (field: string): string => field.replace(/\\(.)/g, '$1');
  for (const line of linesOf(readNamedFile(file, 'passfile'))) {
    const fields = Array.from(`${line}:`.matchAll(/((?:\\.|[^\\:])*):/g), ([, field]) => field!);
    if (line.startsWith('#') || fields.length <= login.length) continue;
    if (login.every((part, at) => fields[at] === '*' || unescape(fields[at]!) === part)) {
      return unescape(fields[login.length]!);
    }
  }
  return undefined;
}

function linesOf(text: string): string[] {
  return text.split(/\r?\n/);
}
