import { readEvent } from "../../triggers/twilio/events/read-event.js";
import { sampleWebhook } from "../../triggers/twilio/events/sample-webhook.js";
import type {
  CallStatusEvent,
  IncomingCallEvent,
  IncomingSmsEvent,
  RecordingStatusEvent,
  SmsStatusEvent,
} from "../../triggers/twilio/events/types.js";

/** Fields to add or replace, by Twilio's names, such as `{ ErrorCode: "30005" }`. The SID is new unless it is given. */
type TwilioFields = Readonly<Record<string, string>>;

/** Builds a change in the status of a message, such as `"delivered"`. */
export function smsEvent<Status extends string>(status: Status, fields?: TwilioFields): SmsStatusEvent<Status> {
  return readEvent(sampleWebhook("sms", status, fields)) as SmsStatusEvent<Status>;
}

/** Builds a change in the status of a call, such as `"completed"`. */
export function callEvent<Status extends string>(status: Status, fields?: TwilioFields): CallStatusEvent<Status> {
  return readEvent(sampleWebhook("call", status, fields)) as CallStatusEvent<Status>;
}

/** Builds a change in the status of a recording, such as `"completed"`. */
export function recordingEvent<Status extends string>(
  status: Status,
  fields?: TwilioFields,
): RecordingStatusEvent<Status> {
  return readEvent(sampleWebhook("recording", status, fields)) as RecordingStatusEvent<Status>;
}

/** Builds a message that was sent to one of your numbers. Its text is the field `Body`. */
export function incomingSms(fields?: TwilioFields): IncomingSmsEvent {
  return readEvent(sampleWebhook("sms", "received", fields)) as IncomingSmsEvent;
}

/** Builds Twilio's request for what a call does next. */
export function incomingCall(fields?: TwilioFields): IncomingCallEvent {
  return readEvent(sampleWebhook("incomingCall", "ringing", fields)) as IncomingCallEvent;
}
