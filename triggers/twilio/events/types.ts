/** What every event of a message, call or recording has. Twilio's own fields start with a capital. */
interface CommonFields<Kind extends string, Status extends string> {
  readonly kind: Kind;
  /** The SID of the message, call or recording itself. */
  readonly sid: string;
  /** The status, whichever field Twilio put it in. */
  readonly status: Status;
  readonly AccountSid?: string;
  readonly ApiVersion?: string;
  /** Comes with a failure. See `describeErrorCode`. */
  readonly ErrorCode?: string;
  readonly ErrorMessage?: string;
  /** Any other field that Twilio signed. One that came with several values is a sorted list. */
  readonly [field: string]: unknown;
}

/** One attachment of an MMS or WhatsApp message. */
export interface TwilioMedia {
  readonly url: string;
  readonly contentType: string | undefined;
}

interface MessageFields<Status extends string> extends CommonFields<"sms", Status> {
  readonly MessageSid: string;
  readonly SmsSid?: string;
  readonly SmsStatus?: string;
  readonly MessagingServiceSid?: string;
  readonly From?: string;
  readonly To?: string;
  readonly Body?: string;
  readonly NumSegments?: string;
  readonly NumMedia?: string;
  /** Every `MediaUrlN` with its `MediaContentTypeN`, in order. */
  readonly media: readonly TwilioMedia[];
}

/** A change in the status of an SMS, MMS or WhatsApp message. */
export interface SmsStatusEvent<Status extends string = string> extends MessageFields<Status> {
  readonly MessageStatus: Status;
  /** When the carrier reported the final status, as `YYMMDDhhmm`. */
  readonly RawDlrDoneDate?: string;
  readonly ChannelPrefix?: string;
  readonly ChannelInstallSid?: string;
  readonly ChannelStatusMessage?: string;
  /** Such as `"READ"`, on a channel with read receipts. */
  readonly EventType?: string;
}

/** A message that was sent to one of your numbers. */
export interface IncomingSmsEvent extends MessageFields<"received"> {
  readonly MessageStatus?: "received";
  readonly FromCity?: string;
  readonly FromState?: string;
  readonly FromZip?: string;
  readonly FromCountry?: string;
  /** `"STOP"`, `"START"` or `"HELP"`, if the message matched an opt-out keyword. */
  readonly OptOutType?: string;
  /** WhatsApp: the sender's profile name. */
  readonly ProfileName?: string;
  /** WhatsApp: the sender's id. */
  readonly WaId?: string;
  readonly Forwarded?: string;
  readonly FrequentlyForwarded?: string;
  readonly ButtonText?: string;
  readonly ButtonPayload?: string;
  readonly OriginalRepliedMessageSid?: string;
  readonly OriginalRepliedMessageSender?: string;
  readonly Latitude?: string;
  readonly Longitude?: string;
  readonly Address?: string;
  readonly Label?: string;
}

interface CallFields<Kind extends string, Status extends string> extends CommonFields<Kind, Status> {
  readonly CallSid: string;
  readonly CallStatus: Status;
  readonly ParentCallSid?: string;
  readonly From?: string;
  readonly To?: string;
  readonly Caller?: string;
  readonly Called?: string;
  readonly Direction?: string;
  readonly AnsweredBy?: string;
  readonly RecordingSid?: string;
  readonly RecordingUrl?: string;
  readonly RecordingDuration?: string;
}

/** A change in the status of a call. */
export interface CallStatusEvent<Status extends string = string> extends CallFields<"call", Status> {
  /** The order in which Twilio fired the call's events, from 0. */
  readonly SequenceNumber?: string;
  readonly Timestamp?: string;
  /** In seconds. */
  readonly CallDuration?: string;
  /** In minutes. */
  readonly Duration?: string;
  readonly SipResponseCode?: string;
}

/** Twilio asks what to do with a call: when it comes in, and after each `<Gather>` or `<Redirect>`. */
export interface IncomingCallEvent extends CallFields<"incomingCall", string> {
  readonly Digits?: string;
  readonly SpeechResult?: string;
  readonly ForwardedFrom?: string;
  readonly CallerName?: string;
}

/** A change in the status of a recording. */
export interface RecordingStatusEvent<Status extends string = string> extends CommonFields<"recording", Status> {
  readonly RecordingSid: string;
  readonly RecordingStatus: Status;
  readonly CallSid?: string;
  readonly RecordingUrl?: string;
  /** In seconds. */
  readonly RecordingDuration?: string;
  readonly RecordingChannels?: string;
  readonly RecordingStartTime?: string;
  readonly RecordingSource?: string;
}

/** A signed JSON body that is not about a message, call or recording. It is never a repeat, and never stale. */
export interface TwilioJsonEvent {
  readonly kind: "json";
  readonly sid?: undefined;
  readonly status?: undefined;
  /** The parsed JSON. */
  readonly body: unknown;
}

/** Whatever a Twilio trigger receives. `kind` tells them apart. */
export type TwilioEvent =
  SmsStatusEvent | IncomingSmsEvent | CallStatusEvent | IncomingCallEvent | RecordingStatusEvent | TwilioJsonEvent;
