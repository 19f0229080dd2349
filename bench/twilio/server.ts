// A webhook endpoint: the trigger, or Express as Twilio's guides set it up. Each one's handler counts the deliveries.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import type { TwilioListener } from "triggerline/twilio";
import { Tally } from "../harness/tally.js";
import { AUTH_TOKEN, PATH, PUBLIC_HOST } from "./account.js";

export interface Endpoint {
  readonly kind: "trigger" | "express";
  readonly options?: Pick<TwilioListener, "duplicates" | "ordering">;
  readonly inboxFolder?: string;
}

const handled = new Tally();

/** Gives the port. */
export function start(endpoint: Endpoint): Promise<number> {
  return endpoint.kind === "trigger" ? startTrigger(endpoint) : startExpress();
}

export function untilHandled(total: number): Promise<void> {
  return handled.reach(total);
}

async function startTrigger({ options, inboxFolder }: Endpoint): Promise<number> {
  const { createApp, fileInbox } = await import("triggerline");
  const { twilioTrigger } = await import("triggerline/twilio");
  const listener = {
    port: 0,
    host: "127.0.0.1",
    path: PATH,
    authToken: AUTH_TOKEN,
    publicUrl: `https://${PUBLIC_HOST}`,
  };
  const trigger = twilioTrigger(
    { ...listener, ...options, ...(inboxFolder && { inbox: fileInbox(inboxFolder) }) },
    { sms: { onDelivered: async () => handled.add() } },
  );
  await createApp({ triggers: [trigger], log: { level: "WARN" } }).start();
  return trigger.port!;
}

async function startExpress(): Promise<number> {
  const { default: express } = await import("express");
  const { default: twilio } = await import("twilio");
  const app = express();
  app.use(express.urlencoded({ extended: false }));
  app.post(PATH, twilio.webhook(AUTH_TOKEN, { protocol: "https", host: PUBLIC_HOST }), (request, response) => {
    if ((request.body as Record<string, string>)["MessageStatus"] === "delivered") handled.add();
    response.status(204).end();
  });
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  return (server.address() as AddressInfo).port;
}
