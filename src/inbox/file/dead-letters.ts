import type { InboxDeadLetter, InboxDeadLetterChange, InboxDeadLetterFilter } from "./dead-letter-types.js";
import { existingDirectory } from "./files.js";
import type { DeadEvent } from "./format.js";
import { Store } from "./store.js";
import { applyNow } from "./table.js";

// Each page is one transaction, during which the app's own writes wait.
const PAGE_SIZE = 500;

export function list(directory: string, filter: InboxDeadLetterFilter): Promise<InboxDeadLetter[]> {
  return withStore(directory, async (store) => [...pagesOf(store, filter)].flat());
}

export function redrive(directory: string, filter: InboxDeadLetterChange): Promise<number> {
  return takeOut(directory, filter, (store, sequence, { attempts, reason, error, deadAt, ...event }) =>
    applyNow(store.redriven.put(sequence, event)),
  );
}

export function purge(directory: string, filter: InboxDeadLetterChange): Promise<number> {
  return takeOut(directory, filter, () => undefined);
}

function takeOut(
  directory: string,
  filter: InboxDeadLetterChange,
  keep: (store: Store, sequence: number, event: DeadEvent) => void,
): Promise<number> {
  return withStore(directory, async (store) => {
    let done = 0;
    for (const page of pagesOf(store, filter)) {
      await store.writer.transact(() => {
        for (const { sequenceNumber } of page) {
          // Another process may have taken it since the page was read.
          const event = store.dead.get(sequenceNumber);
          if (!event) continue;
          applyNow(store.dead.remove(sequenceNumber));
          keep(store, sequenceNumber, event);
          done += 1;
        }
      });
      filter.onProgress?.(done);
    }
    return done;
  });
}

function* pagesOf(store: Store, filter: InboxDeadLetterFilter): Generator<InboxDeadLetter[]> {
  const matches = matcher(filter);
  // A redriven event that fails again comes back with a higher number, and must not be taken a second time.
  const end = (store.dead.lastKey() ?? 0) + 1;
  let wanted = filter.limit ?? Infinity;
  for (let start = 0; wanted > 0;) {
    const read = Array.from(store.dead.entries({ start, end, limit: PAGE_SIZE }), toDeadLetter);
    if (read.length === 0) return;
    start = read.at(-1)!.sequenceNumber + 1;
    const page = read.filter(matches).slice(0, wanted);
    wanted -= page.length;
    if (page.length > 0) yield page;
  }
}

function matcher(filter: InboxDeadLetterFilter): (deadLetter: InboxDeadLetter) => boolean {
  const { reason, since, before, where } = filter;
  const ids = filter.ids && new Set<string | undefined>(filter.ids);
  const sequenceNumbers = filter.sequenceNumbers && new Set(filter.sequenceNumbers);
  return (deadLetter) =>
    (!ids || ids.has(deadLetter.id)) &&
    (!sequenceNumbers || sequenceNumbers.has(deadLetter.sequenceNumber)) &&
    (reason === undefined || reason === deadLetter.reason) &&
    (!since || deadLetter.deadLetteredAt >= since) &&
    (!before || deadLetter.deadLetteredAt < before) &&
    (!where || where(deadLetter));
}

function toDeadLetter([sequenceNumber, event]: [number, DeadEvent]): InboxDeadLetter {
  const { id, reason, error, attempts, body } = event;
  const times = { storedAt: new Date(event.storedAt), deadLetteredAt: new Date(event.deadAt) };
  return { sequenceNumber, id, reason, error, attempts, ...times, body };
}

async function withStore<Result>(directory: string, work: (store: Store) => Promise<Result>): Promise<Result> {
  const store = await Store.acquire(existingDirectory(directory));
  try {
    store.refresh();
    return await work(store);
  } finally {
    await store.release();
  }
}
