import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryDirectory } from "./resources.js";

export const hasOpenssl = spawnSync("openssl", ["version"]).status === 0;

/**
 * A new authority, and certificates that it signed for a server (localhost, 127.0.0.1, ::1) and a client (CN=client).
 * Each is `{ certFile, keyFile }`, which fits `secureSocket.key`. The files are removed when the test ends.
 */
export function makeCertificates() {
  const directory = temporaryDirectory();
  const openssl = (...args: string[]) => execFileSync("openssl", args, { cwd: directory, stdio: "pipe" });
  const issue = (name: string, ...extra: string[]) => {
    const [certFile, keyFile] = [join(directory, `${name}.crt`), join(directory, `${name}.key`)];
    const request = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256".split(" ");
    openssl(...request, "-subj", `/CN=${name}`, "-out", certFile, "-keyout", keyFile, ...extra);
    return { certFile, keyFile };
  };
  const ca = issue("authority");
  const signed = ["-CA", ca.certFile, "-CAkey", ca.keyFile, "-addext", "basicConstraints=critical,CA:FALSE"];
  const server = issue("server", ...signed, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1");
  return {
    ca: { ...ca, cert: readFileSync(ca.certFile, "utf8") },
    server,
    client: issue("client", ...signed),
    /** The server's key under a passphrase, as a file. */
    encryptedKey(passphrase: string) {
      openssl("pkcs8", "-topk8", "-in", server.keyFile, "-passout", `pass:${passphrase}`, "-out", "encrypted.key");
      return join(directory, "encrypted.key");
    },
    /** The server's key and certificate as a PKCS #12 file. */
    keyStore(passphrase: string) {
      const pair = ["-in", server.certFile, "-inkey", server.keyFile];
      openssl("pkcs12", "-export", ...pair, "-passout", `pass:${passphrase}`, "-out", "server.p12");
      return join(directory, "server.p12");
    },
  };
}
