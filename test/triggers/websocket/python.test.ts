import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { hasOpenssl, makeCertificates } from "../../support/certificates.js";
import { debianPython, hasPythonModule } from "../../support/processes.js";
import { echo, startWebSocket } from "./support.js";

const script = fileURLToPath(new URL("scripts/client.py", import.meta.url));

test.skipIf(!hasPythonModule("websockets") || !hasOpenssl).each(["ws", "wss"])(
  "Python's websockets is served over %s",
  async (scheme) => {
    const { ca, server } = makeCertificates();
    const secureSocket = scheme === "wss" ? { key: server } : undefined;
    const closed = gate<unknown>();
    const { url } = await startWebSocket({ secureSocket, subProtocols: ["chat"] }, { ...echo, onClose: closed.open });

    const { stdout } = await promisify(execFile)(debianPython, [script, url, ...(secureSocket ? [ca.certFile] : [])]);

    expect(url).toMatch(`${scheme}://`);
    expect(JSON.parse(stdout)).toEqual({
      refused: 403,
      subprotocol: "chat",
      extensions: ["permessage-deflate"],
      text: "héllo 🌍",
      binary: [0, 255],
      fragments: "in three fragments",
      long: true,
      closed: 4000,
    });
    expect(await closed.opened).toEqual({ statusCode: 4000, reason: "done" });
  },
);
