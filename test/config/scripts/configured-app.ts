// An app whose one handler logs and then hangs. The first argument picks what the code gives as `log`.
import { once } from "node:events";
import pino from "pino";
import { createApp } from "triggerline";
import { createLogger, type LoggerOptions } from "triggerline/log";
import { manualTrigger } from "../../support/manual-trigger.js";

const inCode: LoggerOptions = { level: "ERROR", keyValues: { team: "shop" }, sensitiveKeys: { card: "exclude" } };
const logs = {
  none: () => undefined,
  options: () => inCode,
  logger: () => createLogger(inCode).child({ part: "app" }),
  pino: () => pino(pino.destination({ dest: 2, sync: true })),
};
const trigger = manualTrigger();
const app = createApp({ triggers: [trigger], log: logs[process.argv[2]](), shutdownTimeout: "1h" });
const running = app.run();
await Promise.all([
  running,
  app.start().then(() =>
    trigger.fire(async (_payload, { log, signal }) => {
      log.debug("looking closely", { card: "4111" });
      log.error("handling");
      await once(signal, "abort");
    }),
  ),
]);
