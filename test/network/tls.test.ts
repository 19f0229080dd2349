import { once } from "node:events";
import { connect } from "node:tls";
import { createApp, type TlsOptions } from "triggerline";
import { describe, expect, test } from "vitest";
import { startApp } from "../support/app.js";
import { hasOpenssl, makeCertificates } from "../support/certificates.js";
import { manualTrigger } from "../support/manual-trigger.js";

async function serve(tls: TlsOptions) {
  const trigger = manualTrigger();
  await startApp({ triggers: [trigger] });
  return (await trigger.runtime.serveHttp({ port: 0, host: "127.0.0.1", tls }, { path: "/" })).port;
}

async function handshake(port: number, ca: string) {
  const socket = connect({ port, host: "127.0.0.1", ca });
  await once(socket, "secureConnect");
  const agreed = { version: socket.getProtocol(), cipher: socket.getCipher().name };
  socket.destroy();
  return agreed;
}

describe.skipIf(!hasOpenssl)("a listener's tls", () => {
  test("takes PEM text, files, an encrypted key and a key store", async () => {
    const { ca, server, encryptedKey, keyStore } = makeCertificates();
    const passphrase = "open-sesame";
    for (const tls of [
      { cert: server.cert, key: Buffer.from(server.key) },
      { cert: server.certFile, key: encryptedKey(passphrase), passphrase },
      { keyStore: keyStore(passphrase), passphrase },
    ]) {
      expect(await handshake(await serve(tls), ca.cert)).toMatchObject({ version: "TLSv1.3" });
    }
  });

  test("holds clients to its versions and ciphers", async () => {
    const { ca, server } = makeCertificates();
    const cipher = "ECDHE-ECDSA-CHACHA20-POLY1305";
    const port = await serve({ cert: server.cert, key: server.key, maxVersion: "TLSv1.2", ciphers: cipher });
    expect(await handshake(port, ca.cert)).toEqual({ version: "TLSv1.2", cipher });
  });

  test("names what is wrong, and quotes no secret", async () => {
    const { server, client, keyStore } = makeCertificates();
    await expect(serve({ cert: server.cert, key: client.key })).rejects.toThrow("key and cert are a PEM pair");
    await expect(serve({ keyStore: keyStore("right-one"), passphrase: "wrong-one" })).rejects.toThrow(
      /^(?!.*wrong-one).*passphrase/,
    );
    await expect(serve({ cert: server.cert, key: "MIGHAgEAMBMG" })).rejects.toThrow(/^tls.key is neither(?!.*MIGH)/);
    expect(() =>
      createApp({ triggers: [manualTrigger()], operations: { port: 0, tls: { cert: server.cert } } }),
    ).toThrow("give both cert and key, or else keyStore");
  });
});
