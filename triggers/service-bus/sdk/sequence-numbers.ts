import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import Long from "long";

export function sequenceNumberOf({ sequenceNumber }: ServiceBusReceivedMessage): bigint {
  if (!sequenceNumber) return 0n;
  return (BigInt(sequenceNumber.high) << 32n) | BigInt(sequenceNumber.low >>> 0);
}

export function toLong(sequenceNumber: bigint): Long {
  return Long.fromString(sequenceNumber.toString());
}

/** A retry queue numbers its messages apart from the entity, so users are given its numbers as negative ones. */
export function signedSequenceNumber(message: ServiceBusReceivedMessage, isInRetryQueue: boolean): bigint {
  return isInRetryQueue ? -sequenceNumberOf(message) : sequenceNumberOf(message);
}
