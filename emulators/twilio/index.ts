export type { TwilioEmulator } from "./emulator.js";
export type { CallFate, MessageFate } from "./network/fates.js";
export type { InboundCall, InboundMessage, InboundResult } from "./network/inbound.js";
export type { TwimlVerb } from "./network/twiml.js";
export type { TwilioEmulatorOptions } from "./options.js";
export { pointAtTwilioEmulator } from "./point-client.js";
export type { EmulatedCall, EmulatedSms, TimelineEntry, WebhookAttempt } from "./snapshots.js";
export { startTwilioEmulator } from "./start.js";
export type { WebhookFaults } from "./webhooks/faults.js";
