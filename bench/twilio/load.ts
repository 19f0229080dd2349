// Plain sockets and requests made beforehand, because an HTTP client would be slower than the servers that it measures.
import { createHmac, randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { launch, type Remote } from "../harness/processes.js";
import type { Work } from "../harness/rounds.js";
import { AUTH_TOKEN, PATH, PUBLIC_HOST } from "./account.js";
import type * as serverModule from "./server.js";

/** A status callback for a message of its own. */
function signedCallback(): Buffer {
  const sid = `SM${randomUUID().replaceAll("-", "")}`;
  // In the order of the signature, which is by name.
  const fields = Object.entries({
    AccountSid: `AC${"0".repeat(32)}`,
    ApiVersion: "2010-04-01",
    From: "+15005550006",
    MessageSid: sid,
    MessageStatus: "delivered",
    RawDlrDoneDate: "2501310930",
    SmsSid: sid,
    SmsStatus: "delivered",
    To: "+12025550100",
  });
  const signed = `https://${PUBLIC_HOST}${PATH}${fields.map(([name, value]) => name + value).join("")}`;
  const body = new URLSearchParams(fields).toString();
  const head = [
    `POST ${PATH} HTTP/1.1`,
    `Host: ${PUBLIC_HOST}`,
    "User-Agent: TwilioProxy/1.1",
    "Content-Type: application/x-www-form-urlencoded; charset=utf-8",
    `Content-Length: ${body.length}`,
    `I-Twilio-Idempotency-Token: ${randomUUID()}`,
    `X-Twilio-Signature: ${createHmac("sha1", AUTH_TOKEN).update(signed).digest("base64")}`,
  ];
  return Buffer.from(`${head.join("\r\n")}\r\n\r\n${body}`);
}

/** Posts one request at a time until none is left. Each must get a 204, which arrives whole as it has no body. */
function postAll(socket: Socket, requests: Buffer[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const next = (): void => (requests.length > 0 ? void socket.write(requests.pop()!) : resolve());
    socket.on("error", reject).on("data", (answer: Buffer) => {
      if (answer.toString("latin1", 9, 12) === "204") next();
      else reject(new Error(`A callback was answered with ${answer.toString()}`));
    });
    next();
  });
}

/** Starts an endpoint. Its work is over when every callback has been both answered and handled. */
export async function launchEndpoint(
  endpoint: serverModule.Endpoint,
  connections = 64,
): Promise<{ process: Remote; post: Work }> {
  const process = launch<typeof serverModule>(import.meta.resolve("./server.js"));
  const port = await process.start(endpoint);
  let posted = 0;

  async function post(count: number): Promise<number> {
    const requests = Array.from({ length: count }, signedCallback);
    const sockets = Array.from({ length: connections }, () => connect({ port, host: "127.0.0.1", noDelay: true }));
    await Promise.all(sockets.map((socket) => once(socket, "connect")));
    const startedAt = performance.now();
    await Promise.all(sockets.map((socket) => postAll(socket, requests)));
    await process.untilHandled((posted += count));
    const elapsed = performance.now() - startedAt;
    for (const socket of sockets) socket.end();
    return elapsed;
  }
  return { process, post };
}
