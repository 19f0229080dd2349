import { webSocketTrigger } from "triggerline/websocket";
import { dial } from "../../../triggers/websocket/support.js";
import { type Adapter, fateOf, holdTcpPort } from "../adapter.js";

export const websocket: Adapter = {
  kind: "websocket",
  failure: "fail",
  holdPort: holdTcpPort,
  make({ listener, address, middleware, handle }) {
    const trigger = webSocketTrigger(
      { ...listener, ...address },
      {
        middleware,
        onTextMessage: (text, caller) => handle(text, caller).then(() => "done"),
        onError: (_, caller) => caller.writeTextMessage("failed"),
      },
    );
    return { trigger, send: async (text) => fateOf(String(await (await dial(trigger.url!)).ask(text))) };
  },
};
