import type { Command } from 'commander';
import { UsageError } from '../../errors.js';
import { localUser } from '../../files/write/audit-log.js';
import { eraseInStore, type EraseInStoreFlags } from '../erase/in-store.js';
import type { EraseRequest } from '../erase/request.js';
import { eraseThroughTopics } from '../erase/through-topics.js';
import { namedCards } from '../named-cards.js';
import { auditLogFrom, auditOption, type AuditFlags } from '../options/audit.js';
import { addExamples, loggerOf } from '../options/common.js';
import { addKafkaOptions, type KafkaOptions } from '../options/kafka.js';
import { storeOption } from '../options/store.js';
import { tokenKeyFrom, tokenKeyOption, type TokenKeyFlags } from '../options/token-key.js';

interface Flags extends KafkaOptions, TokenKeyFlags, AuditFlags, Partial<EraseInStoreFlags> {
  readonly wholeAccount?: boolean;
}

export function define(command: Command): void {
  command
    .description("Erases cards from a store, or with --brokers from a service. It drops all that a card's events said.")
    .argument('<card...>', 'cards or tokens; "-" reads one a line from standard input')
    .option('--whole-account', 'erase all cards of their accounts')
    .addOption(storeOption(null))
    .option('--skip-compaction', 'leave the old bytes in the store\'s files, for a later "compact"')
    .addOption(tokenKeyOption('the key of the store or prefix, if it has one'))
    .addOption(auditOption())
    .action((texts: string[], flags: Flags) => erase(texts, flags, command));
  addExamples(
    addKafkaOptions(command),
    'cardgraph erase 203 --store data',
    'cardgraph erase - --whole-account --brokers localhost:9092 --token-key-file token.key < cards.txt',
  );
}

async function erase(texts: string[], flags: Flags, command: Command): Promise<void> {
  const store = chosenStore(command, flags);
  const { wholeAccount = false } = flags;
  const key = tokenKeyFrom(flags);
  const cards = new Set<string>();
  for await (const card of namedCards(texts, key)) cards.add(card);
  const auditLog = await auditLogFrom(flags);
  const request: EraseRequest = {
    cards: [...cards],
    wholeAccount,
    key,
    logger: loggerOf(command),
    audit: (ids) => auditLog.record(wholeAccount ? 'erase-account' : 'erase', ids, localUser()),
  };
  await (store === null ? eraseThroughTopics(request, flags) : eraseInStore(request, { ...flags, store }));
}

/** Null for the brokers. An option on the command line wins over the other's variable, and neither is ever guessed. */
function chosenStore(command: Command, { store }: Flags): string | null {
  const weightOf = (name: string): number => ['env', 'cli'].indexOf(command.getOptionValueSource(name) ?? '');
  if (weightOf('store') === weightOf('brokers')) throw new UsageError('Give either --store or --brokers.');
  return weightOf('store') > weightOf('brokers') ? store! : null;
}
