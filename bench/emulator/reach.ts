import { once } from "node:events";
import { connect } from "node:net";

/** Connects to a port of this machine, and hangs up. */
export async function reach(port: number): Promise<void> {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  socket.destroy();
}
