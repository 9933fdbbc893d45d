import { once } from 'node:events';
import type { Command } from 'commander';
import type { Address } from '../../http/address.js';
import { lettersInFile } from '../../http/dead-letters/in-file.js';
import { storeRoutes } from '../../http/routes.js';
import { HttpServer } from '../../http/server.js';
import type { Logger } from '../../logger.js';
import { stopSignal } from '../exit.js';
import { addServerOptions, httpOption, serverSettingsFrom, urlOption, type ServerFlags } from '../options/http.js';
import { addExamples, loggerOf } from '../options/common.js';
import { withCardStore } from '../read-store.js';
import { storeOption } from '../options/store.js';
import { tokenKeyFrom, tokenKeyOption, type TokenKeyFlags } from '../options/token-key.js';

interface Flags extends ServerFlags, TokenKeyFlags {
  readonly store: string;
  readonly http: Address;
  readonly deadLetters?: string;
}

export function define(command: Command): void {
  command
    .description('Serves the page and the look-ups from a store, with no broker, until it is interrupted.')
    .addOption(storeOption())
    .addOption(tokenKeyOption("the store's key, with which a look-up takes a card as well as a token"))
    .addOption(httpOption('where to listen').default({ host: '127.0.0.1', port: 8080 }, '8080'))
    .addOption(urlOption('--advertised-url', 'the URL of a proxy in front of a loopback address'))
    .option('--dead-letters <file>', 'show the rejected rows that "load" wrote to this file')
    .action((flags: Flags) => browse(flags, loggerOf(command)));
  addExamples(addServerOptions(command), 'cardgraph browse --store data --http 8080');
}

async function browse(flags: Flags, logger: Logger): Promise<void> {
  const stopped = once(stopSignal(), 'abort');
  const settings = await serverSettingsFrom(flags.http, flags);
  const { deadLetters: file } = flags;
  const readLetters = file === undefined ? null : () => lettersInFile(file);
  await readLetters?.().catch((error: Error) => logger.warn(error.message));
  await withCardStore(
    flags.store,
    async (store) => {
      const routes = storeRoutes(store, tokenKeyFrom(flags), readLetters);
      const server = await HttpServer.listen(settings, logger);
      server.routes = routes;
      await stopped;
      await server.close();
    },
    flags,
  );
}
