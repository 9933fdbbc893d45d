import { erasureOf } from '../../cards/event.js';
import { cardProgram } from '../../cards/program.js';
import { lookupIn } from '../../cards/queries/account-view.js';
import { componentOf, readCard, scanCards } from '../../cards/queries/stored-cards.js';
import { resolveId } from '../../decode/tokens/tokenise.js';
import { refuseIfFed } from '../../library/runner.js';
import type { Logger } from '../../logger.js';
import { runPipeline } from '../../pipeline/pipeline.js';
import type { ScannableStorage } from '../../pregel/storage.js';
import { GraphStore } from '../../store/graph-store.js';
import { rewriteStore } from '../../store/rewrite.js';
import type { EraseRequest } from './request.js';

export interface EraseInStoreFlags {
  readonly store: string;
  readonly skipCompaction?: boolean;
}

/** Erases the cards in one epoch, so that a crash cannot leave half an account. Then it rewrites the store's files. */
export async function eraseInStore(request: EraseRequest, flags: EraseInStoreFlags): Promise<void> {
  const { store: directory, skipCompaction = false } = flags;
  const { key, logger } = request;
  const keyFingerprint = key?.fingerprint ?? null;
  const store = await GraphStore.open({ directory, program: cardProgram.name, create: false, keyFingerprint });
  try {
    refuseIfFed(store, 'Erase through its --brokers');
    const ids = await idsToErase(request, store.committed);
    await request.audit([...ids]);
    const existing = [...ids].filter((id) => store.committed.read(id) !== undefined);
    await runPipeline({
      program: cardProgram,
      store,
      source: [{ items: existing }],
      decode: erasureOf,
      sink: { commit: ({ persist }) => persist() },
    });
    logger.info({ cards: existing.length }, `Erased from ${directory}`);
    if (!skipCompaction) await warnOfMentions(ids, store.committed, logger);
  } finally {
    await store.close();
  }
  if (!skipCompaction) await rewriteStore(directory);
}

async function idsToErase(
  { cards, wholeAccount, key, logger }: EraseRequest,
  storage: ScannableStorage,
): Promise<Set<string>> {
  const ids = new Set<string>();
  for (const given of cards) {
    const id = await resolveId(given, key, lookupIn(storage));
    if (ids.has(id)) continue;
    ids.add(id);
    const card = readCard(storage, id);
    if (card === undefined) logger.warn({ card: id }, 'There is no such card. It may have been erased before');
    else if (wholeAccount) for (const member of componentOf(card, storage).keys()) ids.add(member);
  }
  return ids;
}

/** An erasure leaves other cards' facts alone, and those may name the erased card. Only a scan finds them all. */
async function warnOfMentions(erased: ReadonlySet<string>, storage: ScannableStorage, logger: Logger): Promise<void> {
  for await (const cards of scanCards(storage)) {
    for (const other of cards) {
      for (const card of other.namedCards().filter((id) => erased.has(id))) {
        logger.warn({ card, namedBy: other.id }, "Another card's transfer, present or retracted, still names the card");
      }
    }
  }
}
