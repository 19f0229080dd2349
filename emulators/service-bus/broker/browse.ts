import type { AnyEntity } from "./namespace.js";
import type { MessageList, StoredMessage } from "./stored-message.js";

/** All of an entity's messages but its dead letters, scheduled ones too, in order of sequence number. */
export function browse(entity: AnyEntity, fromSequenceNumber: number): Iterable<StoredMessage> {
  const lists: MessageList[] = [];
  if ("mailbox" in entity) lists.push(entity.mailbox.main.messages);
  if ("intake" in entity) lists.push(entity.intake.scheduled);
  return merge(lists.map((list) => list.startingAt(fromSequenceNumber)));
}

function* merge(sources: Generator<StoredMessage, void>[]): Generator<StoredMessage, void> {
  const heads = sources.map((source) => source.next().value);
  const rank = (index: number): number => heads[index]?.sequenceNumber ?? Infinity;
  for (;;) {
    const index = rank(1) < rank(0) ? 1 : 0;
    const head = heads[index];
    if (!head) return;
    yield head;
    heads[index] = sources[index]!.next().value;
  }
}
