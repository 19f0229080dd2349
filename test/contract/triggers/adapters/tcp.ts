import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { tcpTrigger } from "triggerline/tcp";
import { type Adapter, fateOf, holdTcpPort } from "../adapter.js";

export const tcp: Adapter = {
  kind: "tcp",
  failure: "fail",
  holdPort: holdTcpPort,
  make({ listener, address, middleware, handle }) {
    const trigger = tcpTrigger(
      { ...listener, ...address, framing: "lines" },
      {
        middleware,
        onBytes: (data, caller) => handle(data.toString(), caller).then(() => "done"),
        onError: (_, caller) => caller.writeBytes("failed"),
      },
    );
    const send = async (line: string) =>
      fateOf((await text(connect(trigger.port!, address.host).end(`${line}\n`))).trim());
    return { trigger, send };
  },
};
