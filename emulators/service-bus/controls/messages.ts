/** The value of an application property. A `bigint` is an AMQP long, and a `Buffer` is binary. */
export type EmulatorPropertyValue = string | number | bigint | boolean | Date | Buffer | null;

/** The fields that a sender sets, with the names that the SDK gives them. */
interface SenderFields {
  /** Default: a new random id. */
  messageId?: string;
  correlationId?: string;
  contentType?: string;
  subject?: string;
  to?: string;
  replyTo?: string;
  replyToSessionId?: string;
  sessionId?: string;
  partitionKey?: string;
  /** In milliseconds. */
  timeToLive?: number;
  scheduledEnqueueTimeUtc?: Date;
  applicationProperties?: Readonly<Record<string, EmulatorPropertyValue>>;
}

/** A message for `send`. */
export interface EmulatorMessageInput extends SenderFields {
  /** Bytes are sent as they are, and anything else as JSON, just as the SDK does. */
  body: unknown;
}

/** Where in its entity a message is. */
export type EmulatorMessageState = "active" | "locked" | "deferred" | "scheduled" | "deadLettered";

/** A message as the broker held it when it was peeked. */
export interface EmulatorMessage extends Readonly<SenderFields> {
  /** As the SDK would give it: parsed if it is JSON, and otherwise the bytes. */
  readonly body: unknown;
  readonly rawBody: Buffer;
  readonly applicationProperties: Readonly<Record<string, EmulatorPropertyValue>>;
  readonly state: EmulatorMessageState;
  readonly sequenceNumber: bigint;
  /** How many of its deliveries have failed. */
  readonly deliveryCount: number;
  readonly enqueuedTimeUtc: Date;
  readonly expiresAtUtc?: Date;
  readonly lockedUntilUtc?: Date;
  readonly deadLetterReason?: string;
  readonly deadLetterErrorDescription?: string;
  readonly deadLetterSource?: string;
}
