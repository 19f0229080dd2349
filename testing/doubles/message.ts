import { randomUUID } from "node:crypto";
import type { ServiceBusMessage } from "../../triggers/service-bus/messages/message.js";

/** Builds a message as a handler gets it. `body` is taken as decoded: no schema sees it. */
export function serviceBusMessage<Body>(
  fields: Pick<ServiceBusMessage<Body>, "body"> & Partial<ServiceBusMessage<Body>>,
): ServiceBusMessage<Body> {
  const now = Date.now();
  return {
    rawBody: fields.rawBody ?? bytesOf(fields.body),
    contentType: undefined,
    messageId: randomUUID(),
    correlationId: undefined,
    subject: undefined,
    to: undefined,
    replyTo: undefined,
    replyToSessionId: undefined,
    sessionId: undefined,
    partitionKey: undefined,
    applicationProperties: {},
    timeToLive: undefined,
    sequenceNumber: 1n,
    enqueuedSequenceNumber: undefined,
    lockToken: randomUUID(),
    deliveryCount: 0,
    state: "active",
    enqueuedTimeUtc: new Date(now),
    scheduledEnqueueTimeUtc: undefined,
    expiresAtUtc: undefined,
    lockedUntilUtc: new Date(now + 60_000),
    deadLetterReason: undefined,
    deadLetterErrorDescription: undefined,
    deadLetterSource: undefined,
    ...fields,
  };
}

function bytesOf(body: unknown): Buffer {
  if (body instanceof Uint8Array) return Buffer.from(body);
  // A schema may have made a bigint, which JSON has no word for.
  return Buffer.from(
    JSON.stringify(body, (_key, value: unknown) => (typeof value === "bigint" ? String(value) : value)) ?? "",
  );
}
