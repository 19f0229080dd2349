import { checkForwarding } from "./manage-entities.js";
import type { AnyEntity, Namespace } from "./namespace.js";
import type { Queue } from "./queue.js";
import type { QueueDefinition, TopicDefinition } from "./settings-schema.js";
import type { Subscription } from "./subscription.js";
import { Topic } from "./topic.js";

/** Creates the entities that an emulator starts with, and returns the function that goes back to them. */
export function createInitialEntities(
  namespace: Namespace,
  queues: readonly QueueDefinition[],
  topics: readonly TopicDefinition[],
): () => void {
  for (const queue of queues) namespace.addQueue(queue);
  for (const topic of topics) namespace.addTopic(topic);
  for (const entity of namespace.all()) if (!(entity instanceof Topic)) checkForwarding(namespace, entity.settings);
  let initial = new Set<AnyEntity>(namespace.all());

  return () => {
    // Those that are still there are kept, so that their clients' links stay open.
    for (const entity of namespace.all().toReversed()) {
      if (initial.has(entity)) entity.empty();
      else namespace.delete(entity);
    }
    for (const definition of queues) {
      const queue = namespace.find(definition.name) as Queue | undefined;
      if (queue) queue.update(definition);
      else namespace.addQueue(definition);
    }
    for (const definition of topics) restoreTopic(namespace, definition);
    initial = new Set(namespace.all());
  };
}

function restoreTopic(namespace: Namespace, { subscriptions, ...topicSettings }: TopicDefinition): void {
  const topic =
    (namespace.find(topicSettings.name) as Topic | undefined) ??
    namespace.addTopic({ ...topicSettings, subscriptions: [] });
  topic.update(topicSettings);
  for (const definition of subscriptions) {
    const { rules, ...settings } = definition;
    const subscription: Subscription =
      topic.subscriptions.get(settings.name.toLowerCase()) ?? namespace.addSubscription(topic, definition);
    subscription.update(settings);
    subscription.rules.replaceAll(rules);
  }
}
