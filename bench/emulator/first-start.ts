// A whole program. It prints its port once it listens, and ends with its input.
import { startServiceBusEmulator } from "triggerline/emulators";

const bus = await startServiceBusEmulator({ queues: [{ name: "orders" }] });
console.log(String(bus.port));
process.stdin.on("end", () => process.exit()).resume();
