import type { ServiceBusReceivedMessage, ServiceBusReceiver } from "@azure/service-bus";
import Long from "long";
import { bodyBytes } from "../../triggers/service-bus/messages/body.js";
import { toMessage } from "../../triggers/service-bus/messages/message.js";
import { readHistory } from "../../triggers/service-bus/messages/stored-properties.js";
import { type ConnectionFlags, findBus, parseEntity, withConnection } from "../bus-connection.js";
import { bodyText, showMessage } from "../shown-message.js";
import { print, printJson, printTable, remark, shortTime } from "../terminal/output.js";

interface PeekFlags extends ConnectionFlags {
  readonly from?: bigint;
  readonly limit: number;
}

export async function peek(entity: string, flags: PeekFlags): Promise<void> {
  const target = await findBus(flags);
  // One more than is shown, to know whether there are more.
  const peeked = await withConnection(target, (connection) =>
    peekPages(connection.createReceiver(parseEntity(entity)), flags.from ?? 0n, flags.limit + 1),
  );
  const messages = peeked
    .slice(0, flags.limit)
    .map((received) => showMessage(toMessage(received, readHistory(received), bodyBytes(received), undefined)));

  if (flags.json) printJson(messages);
  else if (messages.length === 0) {
    print(`No messages in ${entity} on ${target.host}. A topic's are in "topic/subscriptions/name".`);
  } else {
    printTable(
      ["NUMBER", "ID", "STATE", "DELIVERIES", "ENQUEUED", "BODY"],
      messages.map((message) => [
        String(message.sequenceNumber),
        message.messageId ?? "",
        message.state,
        String(message.deliveryCount),
        shortTime(message.enqueuedTimeUtc),
        bodyText(message),
      ]),
    );
  }
  const next = peeked[flags.limit]?.sequenceNumber;
  if (next) remark(`There are more. Go on with --from ${next.toString()}, or raise --limit.`);
}

async function peekPages(
  receiver: ServiceBusReceiver,
  from: bigint,
  limit: number,
): Promise<ServiceBusReceivedMessage[]> {
  const messages: ServiceBusReceivedMessage[] = [];
  while (messages.length < limit) {
    const fromSequenceNumber = messages.at(-1)?.sequenceNumber?.add(1) ?? Long.fromBigInt(from);
    const page = await receiver.peekMessages(limit - messages.length, { fromSequenceNumber });
    if (page.length === 0) break;
    messages.push(...page);
  }
  return messages;
}
