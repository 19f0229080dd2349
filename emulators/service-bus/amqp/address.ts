import { pathOf } from "../access/access-control.js";
import { BrokerError } from "../broker/broker-error.js";
import type { MessageStore } from "../broker/message-store.js";
import type { Namespace } from "../broker/namespace.js";
import type { Receivable } from "../broker/receivable.js";

export const CBS_NODE = "$cbs";

/** What a link's address names. */
export interface Address {
  /** The whole of it, less any scheme and host. */
  readonly node: string;
  readonly entityPath: string;
  readonly isDeadLetterQueue: boolean;
  readonly isManagement: boolean;
}

export function parseAddress(address: string): Address {
  const node = pathOf(address);
  const [, entityPath = "", transfer, deadLetters, management] =
    /^(.*?)(\/\$transfer)?(\/\$deadletterqueue)?(\/\$management)?$/is.exec(node) ?? [];
  if (transfer) {
    const instead = "A message that cannot be forwarded is in the entity's own dead-letter queue.";
    throw new BrokerError("NotSupported", `The emulator has no transfer dead-letter queues. ${instead}`);
  }
  return { node, entityPath, isDeadLetterQueue: deadLetters !== undefined, isManagement: management !== undefined };
}

/** The messages that a client may receive at an address. */
export function openSource(namespace: Namespace, address: Address): { entity: Receivable; store: MessageStore } {
  const entity = namespace.source(address.entityPath);
  const store = address.isDeadLetterQueue ? entity.mailbox.deadLetters : entity.mailbox.main;
  const refusal = entity.receiveRefusal(store);
  if (refusal) throw refusal;
  entity.touch();
  return { entity, store };
}
