// A scratch pad for each connection. Run `nc 127.0.0.1 3000`, then type `SET colour blue`, `GET colour` and `QUIT`.
import { createApp } from "triggerline";
import { loadConfig } from "triggerline/config";
import { type TcpCaller, type TcpConnectionService, tcpTrigger } from "triggerline/tcp";
import { z } from "zod";

const { port } = loadConfig(z.object({ port: z.int().default(3000).meta({ env: "PORT" }) }));

const MAX_KEYS = 1000;

class ScratchPad implements TcpConnectionService {
  readonly #values = new Map<string, string>();

  onBytes(line: Buffer, caller: TcpCaller): string | Promise<void> {
    const [command, key = "", ...words] = line.toString().split(" ");
    if (command === "QUIT") return caller.close();
    if (command === "GET") return this.#values.get(key) ?? "NOT FOUND";
    if (command !== "SET") return "UNKNOWN: use SET, GET or QUIT";
    if (this.#values.size >= MAX_KEYS && !this.#values.has(key)) return "FULL";
    this.#values.set(key, words.join(" "));
    return "OK";
  }

  onClose(caller: TcpCaller): void {
    caller.log.info("client left", { keys: this.#values.size });
  }
}

const pads = tcpTrigger(
  { port, host: "127.0.0.1", framing: "lines", maxMessageSize: 1024 },
  { onConnect: () => new ScratchPad() },
);

await createApp({ triggers: [pads] }).run();
