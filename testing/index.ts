export type { LogEntry } from "./captured-log.js";
export type { Deliver } from "./deliver/deliver.js";
export type { DeliveryResult, FinalOutcome, WebhookResult } from "./deliver/result.js";
export type { MessageToDeliver } from "./deliver/to-service-bus.js";
export {
  type RecordedSettlement,
  type RecordingBatchContext,
  recordingBatchContext,
  type RecordingCaller,
  recordingCaller,
  type RecordingTwilioContext,
  twilioContext,
} from "./doubles/contexts.js";
export { serviceBusMessage } from "./doubles/message.js";
export { callEvent, incomingCall, incomingSms, recordingEvent, smsEvent } from "./doubles/twilio-events.js";
export type { BusOptions } from "./fixtures/bus.js";
export { type Fixtures, test } from "./fixtures/test.js";
export type { MicrosoftEmulatorOptions } from "./microsoft-emulator/options.js";
export { type MicrosoftEmulator, startMicrosoftEmulator } from "./microsoft-emulator/start.js";
