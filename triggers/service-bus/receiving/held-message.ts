import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import type { MessageRetrievalError, Report } from "../errors.js";
import { idText } from "../messages/message.js";
import { type MessageHistory, readHistory } from "../messages/stored-properties.js";
import type { Disposition } from "./disposition.js";

/** The state that the broker keeps with a session. */
export interface SessionState {
  get(): Promise<unknown>;
  set(state: unknown): Promise<void>;
}

/** Where a message came from. */
export interface Provenance {
  readonly path: string;
  readonly isRetryQueue: boolean;
  readonly report: Report;
}

/** A message from its arrival to its settlement, whether it is locked alone or with its session. */
export abstract class HeldMessage {
  readonly received: ServiceBusReceivedMessage;
  readonly history: MessageHistory;
  readonly provenance: Provenance;
  /** True if abandoning it would not bring it back for a retry, or would cost it its place. */
  abstract readonly retriesInPlace: boolean;
  readonly sessionState: SessionState | undefined;
  lockError: Error | undefined;
  onLockLost: ((error: Error) => void) | undefined;
  #ending: Promise<void> | undefined;

  constructor(received: ServiceBusReceivedMessage, provenance: Provenance, sessionState?: SessionState) {
    this.received = received;
    this.history = readHistory(received);
    this.provenance = provenance;
    this.sessionState = sessionState;
  }

  get id(): string | undefined {
    return idText(this.history.messageId);
  }

  /** True once a settlement or a release has begun. */
  get isEnding(): boolean {
    return this.#ending !== undefined;
  }

  /** Only the first call of this or of `release` counts. A failure is reported, and is the rejection too. */
  settle(disposition: Disposition): Promise<void> {
    return (this.#ending ??= this.sendSettlement(disposition).catch((error: unknown) => {
      throw this.lockError ?? this.report(error, disposition.kind);
    }));
  }

  /** Like `settle`, but it resolves to whether that worked. */
  trySettle(disposition: Disposition): Promise<boolean> {
    return this.settle(disposition).then(
      () => true,
      () => false,
    );
  }

  /** Gives it back, if possible without raising its delivery count. It never rejects: at worst the lock runs out. */
  release(): Promise<void> {
    return (this.#ending ??= this.sendRelease()).catch(() => undefined);
  }

  report(error: unknown, errorSource: MessageRetrievalError["errorSource"]): MessageRetrievalError {
    return this.provenance.report(error, { entityPath: this.provenance.path, errorSource, messageId: this.id });
  }

  noteLockLost(error: Error): void {
    this.lockError = error;
    this.onLockLost?.(error);
  }

  /** Renews its lock for so long from now. `Infinity` lifts the limit. */
  abstract limitRenewal(durationMs: number): void;
  /** Stops renewing its lock, and leaves it unsettled. `release` still works. */
  abstract letLapse(): void;
  /** Makes room for the next message. Only the first call counts. */
  abstract leaveWindow(): void;
  protected abstract sendSettlement(disposition: Disposition): Promise<void>;
  protected abstract sendRelease(): Promise<void>;
}
