// The floor under first-start.ts: the same program with a plain TCP server.
import { type AddressInfo, createServer } from "node:net";

const server = createServer().listen(0, "127.0.0.1", () => console.log(String((server.address() as AddressInfo).port)));
process.stdin.on("end", () => process.exit()).resume();
