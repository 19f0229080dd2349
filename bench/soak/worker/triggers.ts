import { createApp, fileInbox, type Inbox } from "triggerline";
import { serviceBusInbox, type ServiceBusListener, serviceBusTrigger } from "triggerline/service-bus";
import { type TwilioTrigger, twilioTrigger } from "triggerline/twilio";
import { z } from "zod";
import { AUTH_TOKEN, type Fate, MAX_ATTEMPTS, PUBLIC_URL, SHUTDOWN_MS } from "../plan.js";
import type { Ports, WorkerSettings } from "../plan.js";
import type { Handler } from "./handler.js";

const schema = z.object({ id: z.int(), fate: z.custom<Fate>((fate) => fate !== "invalid") });
const retry = { maxAttempts: MAX_ATTEMPTS, delay: "20ms" } as const;
const timeout = "1s";
// Shorter than the defaults, so that a run gets through many faults.
const amqpRetryOptions = { delay: "100ms", maxDelay: "1s", tryTimeout: "10s" } as const;

/** Runs every lane in one app, until a signal. */
export async function startTriggers(settings: WorkerSettings, handle: Handler): Promise<Ports> {
  const connection = { connectionString: settings.connectionString, amqpRetryOptions };
  const listeners: ServiceBusListener[] = [
    { entityConfig: { queueName: "hold" }, maxConcurrency: 16, prefetchCount: "auto", retry },
    { entityConfig: { queueName: "sessions" }, sessions: { maxConcurrentSessions: 8, idleTimeout: "100ms" }, retry },
    {
      entityConfig: { topicName: "events", subscriptionName: "reschedule" },
      maxConcurrency: 16,
      retry: { ...retry, mode: "reschedule", queueName: "retries" },
    },
  ];
  const singles = listeners.map((listener) =>
    serviceBusTrigger(
      { ...connection, ...listener, timeout },
      { schema, onMessage: ({ body }, caller) => handle(body, caller) },
    ),
  );
  const batches = serviceBusTrigger(
    {
      ...connection,
      entityConfig: { queueName: "batch" },
      batch: { size: 25, wait: "20ms" },
      maxConcurrency: 2,
      prefetchCount: 50,
      retry,
    },
    {
      schema,
      async onBatch(messages, batch) {
        await Promise.all(
          messages.map((message) =>
            handle(message.body, batch.callerOf(message)).catch((error: Error) => batch.fail(message, error)),
          ),
        );
      },
    },
  );
  const onDisk = statusTrigger("/fileInbox", fileInbox(settings.inboxDirectory), handle);
  const onBus = statusTrigger("/busInbox", serviceBusInbox({ ...connection, queueName: "inbox" }), handle);

  const receivers = [...singles, batches];
  // On a busy machine, a backlog in one lane would make the requests of another's start time out.
  await Promise.all(receivers.map((trigger) => trigger.pause()));
  const app = createApp({ triggers: [...receivers, onDisk, onBus], shutdownTimeout: `${SHUTDOWN_MS}ms` });
  const running = app.run();
  await Promise.race([running, app.start()]);
  for (const trigger of receivers) trigger.resume();
  return { fileInbox: onDisk.port, busInbox: onBus.port };
}

function statusTrigger(path: string, inbox: Inbox, handle: Handler): TwilioTrigger {
  return twilioTrigger(
    { host: "127.0.0.1", port: 0, path, authToken: AUTH_TOKEN, publicUrl: PUBLIC_URL, inbox, retry, timeout },
    { sms: { onAny: (event, context) => handle({ id: Number(event["Id"]), fate: event["Fate"] as Fate }, context) } },
  );
}
