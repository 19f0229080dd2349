import type { EntityInfo, EntityManagement } from "../../emulators/service-bus/index.js";
import { entityPath } from "../../triggers/service-bus/entity.js";
import { distinctEntities, type NamedEntity } from "../../triggers/service-bus/named-entities.js";
import { CommandError } from "../terminal/errors.js";

/** Creates the entities that triggers name and the emulator lacks, and returns their paths. */
export function createEntities(entities: EntityManagement, named: readonly NamedEntity[]): string[] {
  return distinctEntities(named)
    .filter((entity) => ensure(entities, entity))
    .map(entityPath);
}

function ensure(entities: EntityManagement, entity: NamedEntity): boolean {
  const existing = entities.find(entityPath(entity));
  if (existing && !needsSessionsAdded(existing, entity)) return false;
  const settings = { ...existing?.settings, requiresSession: entity.requiresSession };
  if ("queueName" in entity) {
    const { queueName: name, ...features } = entity;
    if (existing) entities.deleteQueue(name);
    entities.createQueue({ ...settings, ...features, name });
    return true;
  }
  const { topicName, subscriptionName: name } = entity;
  if (!entities.find(topicName)) entities.createTopic({ name: topicName });
  const rules = existing && entities.listRules(topicName, name).map(({ createdAt, ...rule }) => rule);
  if (existing) entities.deleteSubscription(topicName, name);
  entities.createSubscription(topicName, { ...settings, name, rules });
  return true;
}

/** Service Bus cannot add sessions to an entity, so an empty one is made again. */
function needsSessionsAdded(existing: EntityInfo, { requiresSession }: NamedEntity): boolean {
  if (existing.kind === "topic" || !requiresSession || existing.settings.requiresSession) return false;
  if (existing.sizeInBytes === 0) return true;
  throw new CommandError(
    `${existing.path} holds messages, so it cannot be given sessions. Start \`dev\` again to empty it.`,
  );
}
