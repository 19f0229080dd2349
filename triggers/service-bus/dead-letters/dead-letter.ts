import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import { bodyBytes, decodeBodyOrBytes } from "../messages/body.js";
import { type ServiceBusMessage, toMessage } from "../messages/message.js";
import { readHistory, STORED } from "../messages/stored-properties.js";
import { signedSequenceNumber } from "../sdk/sequence-numbers.js";

/** A message in a dead-letter queue. Its `body` is its bytes if it does not decode. */
export interface DeadLetter extends ServiceBusMessage {
  /** Negative for a dead letter of the listener's `retry.queueName`, which numbers its messages apart. */
  readonly sequenceNumber: bigint;
  /** How many attempts a trigger made. Undefined if the broker or another program dead-lettered it. */
  readonly attempts: number | undefined;
}

export function toDeadLetter(received: ServiceBusReceivedMessage, isInRetryQueue: boolean): DeadLetter {
  const bytes = bodyBytes(received);
  const attempts = received.applicationProperties?.[STORED.attempts];
  return {
    ...toMessage(received, readHistory(received), bytes, decodeBodyOrBytes(bytes, received.contentType)),
    sequenceNumber: signedSequenceNumber(received, isInRetryQueue),
    attempts: typeof attempts === "number" ? attempts : undefined,
  };
}
