import type { ServiceBusReceivedMessage, ServiceBusReceiver } from "@azure/service-bus";
import type { AmqpRetry } from "../amqp-retry.js";
import { codeOf } from "../errors.js";
import { byLockToken } from "../sdk/by-lock-token.js";
import { ABANDON, type Disposition, sendDisposition } from "./disposition.js";
import { HeldMessage, type Provenance } from "./held-message.js";
import type { Arrival } from "./link.js";
import type { Lease, Lockable, LockKeeper } from "./lock-keeper.js";

/** What a message needs of the source that it came from. */
export interface MessageHome extends Provenance {
  /** A receiver with no link, for what goes through `$management`. */
  readonly manager: ServiceBusReceiver;
  readonly locks: LockKeeper;
  readonly retry: AmqpRetry;
  onLeftWindow(): void;
  onSettling(): void;
  /** With the time that the broker took to answer, if it did so on the link. */
  onSettled(roundTripMs: number | undefined): void;
}

/** A message outside any session. It has a lock of its own, unless it was received and deleted. */
export class LockedMessage extends HeldMessage implements Lockable {
  readonly retriesInPlace: boolean;
  readonly #home: MessageHome;
  readonly #arrival: Arrival | undefined;
  readonly #lease: Lease | undefined;
  #isInWindow = true;
  #hasStarted = false;

  /** A deferred message has no `arrival`. */
  constructor(received: ServiceBusReceivedMessage, home: MessageHome, arrival?: Arrival) {
    super(received, home);
    this.retriesInPlace = !arrival;
    this.#home = home;
    this.#arrival = arrival;
    if (received.lockToken) this.#lease = home.locks.keep(this, received.lockedUntilUtc, received.enqueuedTimeUtc);
    else arrival?.link.buffer.remove(arrival.position, true);
  }

  async renewLock(): Promise<Date> {
    return (this.received.lockedUntilUtc = await this.#home.manager.renewMessageLock(this.#standIn()));
  }

  loseLock(error: unknown): void {
    // A renewal that crosses a settlement finds no lock. The settlement's own answer tells the truth.
    if (this.isEnding) return;
    this.letLapse();
    // An outage takes the lock of every prefetched message, and is reported once already.
    this.noteLockLost(this.#hasStarted ? this.report(error, "renewLock") : (error as Error));
  }

  limitRenewal(durationMs: number): void {
    this.#hasStarted = true;
    if (this.#lease) this.#home.locks.limit(this.#lease, durationMs);
  }

  letLapse(): void {
    if (this.#lease) this.#home.locks.release(this.#lease);
    this.#arrival?.link.buffer.remove(this.#arrival.position, false);
  }

  leaveWindow(): void {
    if (!this.#isInWindow) return;
    this.#isInWindow = false;
    this.#home.onLeftWindow();
  }

  protected async sendSettlement(disposition: Disposition): Promise<void> {
    const { manager, retry } = this.#home;
    const startedAt = performance.now();
    let roundTripMs: number | undefined;
    let busyError: unknown;
    this.#home.onSettling();
    try {
      if (this.#arrival && !this.#arrival.link.isClosed) {
        try {
          await this.#arrival.link.settle(this.received, this.#arrival.position, disposition);
          roundTripMs = performance.now() - startedAt;
          return;
        } catch (error) {
          if (codeOf(error) === "MessageLockLost") throw error;
          if (codeOf(error) === "ServiceBusy") busyError = error;
        }
      }
      await retry.run(() => sendDisposition(manager, this.#standIn(), disposition), busyError);
    } finally {
      this.letLapse();
      this.#home.onSettled(roundTripMs);
    }
  }

  protected async sendRelease(): Promise<void> {
    if (!this.#lease || this.lockError) return;
    try {
      if (await this.#arrival?.link.release(this.received, this.#arrival.position)) return;
      await sendDisposition(this.#home.manager, this.#standIn(), ABANDON);
    } finally {
      this.letLapse();
    }
  }

  #standIn(): ServiceBusReceivedMessage {
    return byLockToken(this.received.lockToken!);
  }
}
