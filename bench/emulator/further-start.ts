import { startServiceBusEmulator } from "triggerline/emulators";
import { reach } from "./reach.js";

/** The milliseconds until one more emulator in this process has accepted a connection. */
export async function startAnother(): Promise<number> {
  const startedAt = performance.now();
  const bus = await startServiceBusEmulator({ queues: [{ name: "orders" }] });
  await reach(bus.port);
  return performance.now() - startedAt;
}
