/** What one of Twilio's error codes means for the message that got it. */
export interface ErrorCodeDescription {
  /** Undefined if there was no code. */
  readonly code: number | undefined;
  /** What went wrong, in a sentence. */
  readonly description: string;
  /** Whether sending the same message again can help. This is our judgement, not Twilio's. */
  readonly resend: "yes" | "a-few-times" | "no" | "unknown";
  /** True if `resend` is `"yes"` or `"a-few-times"`. */
  readonly retryable: boolean;
}

const CODES = new Map<number, [resend: ErrorCodeDescription["resend"], description: string]>([
  [20003, ["no", "Twilio refused the account's credentials."]],
  [20429, ["yes", "The account made too many requests at once."]],
  [21211, ["no", "The recipient's number is not a valid one."]],
  [21212, ["no", "The sender's number is not a valid one."]],
  [21408, ["no", "The account may not send to the recipient's region."]],
  [21606, ["no", "The sender's number cannot send messages for this account."]],
  [21610, ["no", "The recipient has opted out, and must opt in again first."]],
  [21611, ["yes", "The sender's queue is full."]],
  [21612, ["no", "There is no route from this sender to this recipient."]],
  [21614, ["no", "The recipient's number is not a mobile one."]],
  [21617, ["no", "The text is longer than 1,600 characters."]],
  [30001, ["yes", "Messages were sent faster than the sender's queue could take them."]],
  [30002, ["no", "The account was suspended before the message went out."]],
  [30003, ["a-few-times", "The recipient's phone is off or out of reach."]],
  [30004, ["no", "The recipient or their carrier blocks this message."]],
  [30005, ["no", "The recipient's number is unknown, and may no longer exist."]],
  [30006, ["no", "The recipient is a landline, or on a carrier that cannot be reached."]],
  [30007, ["no", "Twilio or a carrier filtered the message as unwanted."]],
  [30008, ["a-few-times", "The carrier failed to deliver the message, and gave no reason."]],
  [30032, ["no", "The toll-free sender has not been verified."]],
  [30034, ["no", "The sender is not registered for A2P 10DLC messages in the United States."]],
  [63016, ["no", "Outside WhatsApp's 24-hour window, only a template can be sent."]],
]);

/** Says what an event's `ErrorCode`, or the `code` of an API error, means and whether sending again can help. */
export function describeErrorCode(code: string | number | null | undefined): ErrorCodeDescription {
  const number = /^\d{1,9}$/.test(String(code)) ? Number(code) : undefined;
  const unknown =
    number === undefined ? "Twilio gave no error code." : `See https://www.twilio.com/docs/api/errors/${number}.`;
  const [resend, description] = CODES.get(number ?? 0) ?? ["unknown", unknown];
  return { code: number, description, resend, retryable: resend === "yes" || resend === "a-few-times" };
}
