// A chat with rooms. Connect to ws://127.0.0.1:8080/rooms/lobby?name=Ada and send {"text":"hello"}.
import { createApp, InvalidPayloadError } from "triggerline";
import { loadConfig } from "triggerline/config";
import { UpgradeError, type WebSocketCaller, webSocketTrigger } from "triggerline/websocket";
import { z } from "zod";

const { port } = loadConfig(z.object({ port: z.int().default(8080).meta({ env: "PORT" }) }));

function tellRoom(caller: WebSocketCaller, event: object): void {
  caller.broadcast(event, (other) => other.request.path === caller.request.path);
}

const chat = webSocketTrigger(
  { port, host: "127.0.0.1", path: "/rooms", maxMessageSize: 4096 },
  {
    schema: z.object({ text: z.string().min(1) }),
    onUpgrade(request) {
      const name = request.query.get("name");
      if (!name) throw new UpgradeError("Add ?name= to the URL.", { status: 400 });
      return {
        onOpen: (caller) => tellRoom(caller, { joined: name }),
        onMessage: ({ text }, caller) => tellRoom(caller, { from: name, text }),
        onClose: (_, caller) => tellRoom(caller, { left: name }),
      };
    },
    async onError(error, caller) {
      if (error instanceof InvalidPayloadError) await caller.writeMessage({ problem: error.message });
    },
  },
);

await createApp({ triggers: [chat] }).run();
