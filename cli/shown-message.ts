import { isUtf8 } from "node:buffer";
import type { ServiceBusMessage } from "../triggers/service-bus/messages/message.js";

/** A message's fields, and its body as it was sent: `body` if it is text, and otherwise `bodyBase64`. */
type ShownMessage<Message extends ServiceBusMessage> = Omit<Message, "body" | "rawBody" | "lockToken"> & {
  readonly body?: string;
  readonly bodyBase64?: string;
};

export function showMessage<Message extends ServiceBusMessage>(message: Message): ShownMessage<Message> {
  const { body, rawBody, lockToken, ...fields } = message;
  return {
    ...fields,
    ...(isUtf8(rawBody) ? { body: rawBody.toString() } : { bodyBase64: rawBody.toString("base64") }),
  };
}

export function bodyText({ body, bodyBase64 }: { body?: string; bodyBase64?: string }): string {
  return body ?? `(base64) ${bodyBase64}`;
}
