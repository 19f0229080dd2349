import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import type { Disposition } from "../receiving/disposition.js";
import { HeldMessage } from "../receiving/held-message.js";
import type { SessionLock } from "./session-lock.js";

/** A message that is locked with its session. Closing the session gives it back, uncounted and in its place. */
export class SessionMessage extends HeldMessage {
  readonly retriesInPlace = true;
  /** False while the broker may still hold it as delivered, in which case no later message may start. */
  isSettled: boolean;
  readonly #lock: SessionLock;

  constructor(received: ServiceBusReceivedMessage, lock: SessionLock) {
    super(received, lock.provenance, lock.state);
    this.isSettled = !received.lockToken;
    this.#lock = lock;
  }

  limitRenewal(durationMs: number): void {
    this.#lock.limitRenewal(durationMs);
  }

  letLapse(): void {}

  leaveWindow(): void {}

  protected async sendSettlement(disposition: Disposition): Promise<void> {
    await this.#lock.settle(this.received, disposition);
    this.isSettled = true;
  }

  protected async sendRelease(): Promise<void> {}
}
