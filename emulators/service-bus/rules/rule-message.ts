import type { CorrelationField } from "./rule.js";
import type { RuleValue } from "./values.js";

/** The system properties that an action may set. */
export type WritableSystemProperties = { [Field in CorrelationField | "partitionKey"]?: string | undefined } & {
  /** In milliseconds. */
  timeToLive?: number | undefined;
  scheduledEnqueueTimeUtc?: Date | undefined;
};

/** What a rule can see of a message. */
export interface RuleMessage extends Readonly<WritableSystemProperties> {
  readonly applicationProperties: ReadonlyMap<string, RuleValue>;
  readonly enqueuedTimeUtc?: Date | undefined;
  readonly expiresAtUtc?: Date | undefined;
  readonly sequenceNumber?: bigint | number | undefined;
  readonly deliveryCount?: number | undefined;
  readonly deadLetterSource?: string | undefined;
  /** In bytes. */
  readonly size?: number | undefined;
}

/** How one copy differs from the message that was sent. What it does not name keeps its value and its wire type. */
export interface MessageEdits {
  /** A key that is present with the value `undefined` was cleared. */
  readonly system: WritableSystemProperties;
  /** By the name as the message spells it; `undefined` removes the property. */
  readonly applicationProperties: Map<string, RuleValue | undefined>;
}
