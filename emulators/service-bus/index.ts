export { BrokerError, type BrokerErrorCode } from "./broker/broker-error.js";
export type {
  EntityInfo,
  EntityManagement,
  MessageCounts,
  MessageTotals,
  QueueInfo,
  RuleInfo,
  SubscriptionInfo,
  TopicInfo,
} from "./broker/entity-management.js";
export type { QueueOptions, SubscriptionOptions, TopicOptions } from "./broker/settings.js";
export type { EmulatorMessage, EmulatorMessageInput, EmulatorMessageState } from "./controls/messages.js";
export type { ServiceBusEmulator, ServiceBusFaults } from "./emulator.js";
export type { ServiceBusEmulatorOptions } from "./options.js";
export type { Rule } from "./rules/rule.js";
export { startServiceBusEmulator } from "./start.js";
