import { z } from "zod";

interface SubQueue {
  /** `"deadLetter"` to consume the entity's dead-letter queue instead of the entity. */
  subQueueType?: "deadLetter";
}

/** A queue. */
export interface QueueConfig extends SubQueue {
  queueName: string;
}

/** A topic's subscription. */
export interface SubscriptionConfig extends SubQueue {
  topicName: string;
  subscriptionName: string;
}

/** Where messages come from. */
export type EntityConfig = QueueConfig | SubscriptionConfig;

export const entityNameSchema = z
  .string()
  .regex(/^[\w.~/-]{1,260}$/, "expected 1 to 260 letters, digits and . - _ ~ /");

const subQueueType = z.literal("deadLetter").optional();

export const entityConfigSchema = z.union(
  [
    z.strictObject({ queueName: entityNameSchema, subQueueType }),
    z.strictObject({ topicName: entityNameSchema, subscriptionName: entityNameSchema, subQueueType }),
  ],
  { error: "expected { queueName } or { topicName, subscriptionName }" },
);

/** Such as `"orders"`, `"events/subscriptions/billing"` or `"orders/$deadletterqueue"`. */
export function entityPath(entity: EntityConfig): string {
  const path =
    "queueName" in entity ? entity.queueName : `${entity.topicName}/subscriptions/${entity.subscriptionName}`;
  return entity.subQueueType ? `${path}/$deadletterqueue` : path;
}

/** Service Bus ignores case in names. */
export function isSamePath(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
