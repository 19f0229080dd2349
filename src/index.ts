export { type App, createApp } from "./app/create-app.js";
export type { AppHealth, AppState, TriggerStatus } from "./app/health.js";
export type { AppOptions } from "./app/options.js";
export type { Dispatch, DispatchOptions, Trigger, TriggerHealth, TriggerRuntime } from "./app/trigger.js";
export type { Codec, DecodeHints, PayloadSchema } from "./codecs/codec.js";
export type { DeadLetterProgress } from "./delivery/dead-letters.js";
export type {
  Delivery,
  HandlerContext,
  Middleware,
  RunningDelivery,
  TraceContext,
  TriggerEvent,
} from "./delivery/delivery.js";
export { HandlerTimeoutError, RetryAfterError } from "./delivery/errors.js";
export type { ListenerOptions, ServiceOptions } from "./delivery/handler-options.js";
export type { DeadLetterReason, Outcome, Settlement } from "./delivery/outcome.js";
export type { RetryOptions } from "./delivery/retry.js";
export { timeout } from "./delivery/timeout.js";
export { InvalidPayloadError, OptionsError, type PayloadPosition, PermanentError, TransportError } from "./errors.js";
export type { HttpMount, HttpOptions, HttpRoute } from "./http/route.js";
export { memoryStore, type MemoryStoreOptions } from "./idempotency/memory-store.js";
export { idempotency, type IdempotencyOptions } from "./idempotency/middleware.js";
export type { Claim, ClaimContext, Duplicate, IdempotencyStore } from "./idempotency/store.js";
export type {
  InboxDeadLetter,
  InboxDeadLetterChange,
  InboxDeadLetterFilter,
  InboxDeadLetters,
} from "./inbox/file/dead-letter-types.js";
export { type FileInbox, fileInbox, type FileInboxOptions } from "./inbox/file/file-inbox.js";
export type { Inbox, InboxConsumer, InboxEvent, OpenInbox } from "./inbox/inbox.js";
export type { LogFields, Logger } from "./log/logger.js";
export type { ListenerSecureSocket } from "./network/secure-socket.js";
export type { OperationsOptions } from "./operations/options.js";
export type { Clock, Timer, TimerOptions } from "./time/clock.js";
export type { Duration } from "./time/duration.js";
export { type MovableClock, movableClock, type MovableClockOptions } from "./time/movable-clock.js";
