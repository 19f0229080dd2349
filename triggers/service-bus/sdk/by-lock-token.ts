import type { ServiceBusReceivedMessage } from "@azure/service-bus";

// The SDK refuses to settle a message whose first settlement was throttled, and one that merely carries a session id
// once its link is gone, though the lock holds in both cases. It settles a message that came on no link, as a deferred
// one does, through `$management`, where only the lock token counts.

/** A stand-in that the SDK settles by lock token alone. Give `sessionId` only for a session that is locked. */
export function byLockToken(lockToken: string, sessionId?: string): ServiceBusReceivedMessage {
  return { lockToken, sessionId, delivery: {} } as unknown as ServiceBusReceivedMessage;
}
