// The least that the SDK can receive from: it accepts any token, hands out messages and confirms their settlement.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import rhea, { type EventContext, type Message, type Sender } from "rhea";
import { Tally } from "../harness/tally.js";
import { orderMessage } from "../service-bus/order.js";

const LOCK_MS = 60_000;

const container = rhea.create_container();
const completed = new Tally();
let [tokenLink, queueLink]: (Sender | undefined)[] = [];
let backlog: Message[] = [];
let sent = 0;

function sendBacklog(): void {
  if (!queueLink) return;
  // rhea lowers a link's credit only when it writes, so the limit is worked out from its count of deliveries.
  const { credit, delivery_count: written } = queueLink as unknown as { credit: number; delivery_count: number };
  while (backlog.length > 0 && sent < written + credit) {
    const message = backlog.pop()!;
    message.message_annotations = {
      "x-opt-sequence-number": rhea.types.wrap_long(++sent),
      "x-opt-enqueued-time": new Date(),
      "x-opt-locked-until": new Date(Date.now() + LOCK_MS),
    };
    queueLink.send(message, rhea.string_to_uuid(randomUUID()));
  }
}

container.sasl_server_mechanisms.enable_anonymous();
container.on("receiver_open", ({ receiver }: EventContext) => receiver!.set_target(receiver!.target));
container.on("sender_open", ({ sender }: EventContext) => {
  sender!.set_source(sender!.source);
  if (sender!.source.address === "$cbs") tokenLink = sender;
  else queueLink = sender;
});
container.on("message", ({ message }: EventContext) => {
  tokenLink!.send({ body: null, correlation_id: message!.message_id!, application_properties: { "status-code": 202 } });
});
container.on("sender_flow", sendBacklog);
container.on("accepted", ({ sender, delivery }: EventContext) => {
  if (sender !== queueLink) return;
  delivery!.update(true, delivery!.remote_state!.described());
  // The SDK never confirms a settlement in its turn, and rhea would keep the delivery until its buffer overflowed.
  Object.assign(delivery!, { remote_settled: true });
  completed.add();
});
container.on("disconnected", () => undefined);

/** Gives the connection string. */
export async function start(): Promise<string> {
  const server = container.listen({ host: "127.0.0.1", port: 0 });
  server.on("connection", (socket) => socket.setNoDelay());
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  return `Endpoint=sb://127.0.0.1:${port};SharedAccessKeyName=any;SharedAccessKey=any;UseDevelopmentEmulator=true`;
}

/** Queues so many messages, and gives the milliseconds until the last is completed. */
export async function handOut(count: number): Promise<number> {
  backlog = Array.from({ length: count }, (_, index) => {
    const { body, contentType } = orderMessage(index);
    const data = Buffer.from(JSON.stringify(body));
    return { body: rhea.message.data_section(data), content_type: contentType, message_id: randomUUID() };
  });
  const startedAt = performance.now();
  sendBacklog();
  await completed.reach(completed.count + count);
  return performance.now() - startedAt;
}
