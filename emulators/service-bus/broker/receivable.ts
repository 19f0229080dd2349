import { BrokerError } from "./broker-error.js";
import { Entity } from "./entity.js";
import { Mailbox } from "./mailbox.js";
import type { MessageStore } from "./message-store.js";
import type { QueueSettings, SubscriptionSettings } from "./settings.js";

/** An entity that clients receive from: a queue or a subscription. */
export abstract class Receivable<
  Settings extends QueueSettings | SubscriptionSettings = QueueSettings | SubscriptionSettings,
> extends Entity<Settings> {
  readonly mailbox: Mailbox = new Mailbox(this);

  /** Why nobody may receive from this store now, if nobody may. */
  receiveRefusal(store: MessageStore): BrokerError | undefined {
    const { forwardTo, forwardDeadLetteredMessagesTo } = this.settings;
    const destination = store === this.mailbox.main ? forwardTo : forwardDeadLetteredMessagesTo;
    if (!destination) return this.refusal("receiver");
    return new BrokerError("NotAllowed", `'${this.path}' forwards these messages. Receive them from '${destination}'.`);
  }

  override update(settings: Settings): void {
    super.update(settings);
    const { main, deadLetters } = this.mailbox;
    for (const attachment of this.attachments) {
      const refusal = this.receiveRefusal(deadLetters.hasJoined(attachment) ? deadLetters : main);
      if (refusal && attachment.role === "receiver") attachment.end(refusal);
    }
    this.mailbox.forwardWaiting();
  }
}
