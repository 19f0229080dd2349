import { createSocket } from "node:dgram";
import { once } from "node:events";
import { udpTrigger } from "triggerline/udp";
import { peer } from "../../../triggers/udp/support.js";
import { type Adapter, fateOf } from "../adapter.js";

export const udp: Adapter = {
  kind: "udp",
  failure: "fail",
  async holdPort(port) {
    const socket = createSocket("udp4");
    await once(socket.bind(port, "127.0.0.1"), "listening");
    return { port: socket.address().port, release: () => once(socket.close(), "close") };
  },
  make({ listener, address, middleware, handle }) {
    const trigger = udpTrigger(
      { ...listener, ...address },
      {
        middleware,
        onBytes: (data, caller) => handle(data.toString(), caller).then(() => "done"),
        onError: (_, caller) => caller.sendBytes?.("failed"),
      },
    );
    return { trigger, send: async (text) => fateOf(await (await peer()).ask(trigger.port!, text)) };
  },
};
