import { randomUUID } from "node:crypto";
import type { ServiceBusMessage, ServiceBusSender } from "@azure/service-bus";
import { type ConnectionFlags, findBus, withConnection } from "../bus-connection.js";
import { type BodyFlags, readBody } from "../read-body.js";
import { CommandError, UsageError } from "../terminal/errors.js";
import { print, printJson, remark } from "../terminal/output.js";
import { Progress } from "../terminal/progress.js";
import { counted } from "../terminal/text.js";

const MAX_BATCH_COUNT = 1000;

interface SendFlags extends ConnectionFlags, BodyFlags {
  readonly messageId?: string;
  readonly sessionId?: string;
  readonly correlationId?: string;
  readonly subject?: string;
  readonly property?: readonly [string, string][];
  readonly delay?: number;
  readonly ttl?: number;
  readonly count: number;
}

export async function send(entity: string, text: string | undefined, flags: SendFlags): Promise<void> {
  const { messageId = randomUUID(), sessionId, correlationId, subject, property = [], delay, ttl, count } = flags;
  if (flags.messageId && count > 1)
    throw new UsageError("Each copy gets an id of its own. Drop --message-id or --count.");
  const content = await readBody(text, flags);
  const target = await findBus(flags);
  const message: ServiceBusMessage = {
    ...content,
    sessionId,
    correlationId,
    subject,
    applicationProperties: Object.fromEntries(property),
    timeToLive: ttl,
    scheduledEnqueueTimeUtc: delay ? new Date(target.now() + delay) : undefined,
  };
  await withConnection(target, ({ client }) => {
    const sender = client.createSender(entity);
    return count === 1 ? sender.sendMessages({ ...message, messageId }) : sendCopies(sender, message, count);
  });
  if (flags.json) printJson({ entity, sent: count, ...(count === 1 && { messageId }) });
  else
    print(`Sent ${count === 1 ? `message ${messageId}` : counted(count, "message")} to ${entity} on ${target.host}.`);
}

async function sendCopies(sender: ServiceBusSender, message: ServiceBusMessage, count: number): Promise<void> {
  const progress = new Progress("Sent");
  let sent = 0;
  try {
    while (sent < count) {
      const batch = await sender.createMessageBatch();
      const wanted = Math.min(count - sent, MAX_BATCH_COUNT);
      while (batch.count < wanted && batch.tryAddMessage({ ...message, messageId: randomUUID() }));
      if (batch.count === 0) throw new CommandError(`The message is over the limit of ${batch.maxSizeInBytes} bytes.`);
      await sender.sendMessages(batch);
      progress.update((sent += batch.count), count);
    }
  } finally {
    progress.end();
    if (sent > 0 && sent < count) remark(`${counted(sent, "message")} had been sent.`);
  }
}
