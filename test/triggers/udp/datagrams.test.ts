import { InvalidPayloadError, TransportError } from "triggerline";
import type { UdpService } from "triggerline/udp";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { hasIpv6, peer, startUdp } from "./support.js";

const echo: UdpService = { onBytes: (data) => data };
const whoAmI: UdpService = { onDatagram: ({ remoteHost, remotePort }) => `${remoteHost} ${remotePort}` };

describe("replies", () => {
  test("are the returned bytes, from none to the largest", async () => {
    const [{ port }, client] = [await startUdp({}, echo), await peer()];
    for (const text of ["", "héllo", "x".repeat(9000)]) expect(await client.ask(port, text)).toBe(text);
  });

  test("go where a returned datagram or the caller says", async () => {
    const [client, other] = [await peer(), await peer()];
    const { port } = await startUdp(
      {},
      {
        async onDatagram({ data }, { sendBytes, sendDatagram, remotePort }) {
          await sendBytes(`back to ${remotePort}`);
          await sendDatagram({ remoteHost: "localhost", remotePort: other.port, data: "sent" });
          return { remoteHost: "127.0.0.1", remotePort: other.port, data };
        },
      },
    );
    expect(await client.ask(port, "returned")).toBe(`back to ${client.port}`);
    await eventually(() => other.received).toEqual(["sent", "returned"]);
  });

  test("from onMessage are JSON for the sender, whatever they hold", async () => {
    const [client, other] = [await peer(), await peer()];
    const { port } = await startUdp(
      {},
      {
        schema: z.looseObject({ data: z.string() }),
        onMessage: (message) => ({ ...message, data: message.data.toUpperCase() }),
        onError: (error, { sendBytes }) =>
          sendBytes?.(error instanceof InvalidPayloadError ? `bad ${error.position.path}` : ""),
      },
    );
    const address = { remoteHost: "127.0.0.1", remotePort: other.port };
    expect(JSON.parse(await client.ask(port, JSON.stringify({ ...address, data: "a" })))).toEqual({
      ...address,
      data: "A",
    });
    expect(await client.ask(port, '{"data":1}')).toBe("bad data");
    expect(other.received).toEqual([]);
  });

  test.each([
    [Buffer.alloc(70_000), TransportError, "at most 65,507 bytes"],
    [{ remoteHost: "127.0.0.1", remotePort: 70_000, data: "x" }, TransportError, "Cannot send a datagram"],
    [{ ok: true }, TypeError, "Give bytes, text, or"],
  ])("that cannot be sent reach onError (%#)", async (reply: any, kind, problem) => {
    const failed = gate<Error>();
    const { port } = await startUdp({}, { onBytes: () => reply, onError: failed.open });
    await (await peer()).send(port, "x");
    expect(await failed.opened).toBeInstanceOf(kind);
    expect((await failed.opened).message).toContain(problem);
  });
});

describe("addresses", () => {
  test.skipIf(!hasIpv6)("of both families reach a listener with no host", async () => {
    const { port } = await startUdp({ host: undefined }, whoAmI);
    for (const host of ["127.0.0.1", "::1"]) {
      const client = await peer(host);
      expect(await client.ask(port, "")).toBe(`${host} ${client.port}`);
    }
  });

  test.skipIf(!hasIpv6)("pass remoteHost however it is spelled", async () => {
    const [v4, v6] = [await peer(), await peer("::1")];
    expect(await v6.ask((await startUdp({ host: "::1", remoteHost: "0:0:0:0:0:0:0:1" }, echo)).port, "a")).toBe("a");
    expect(await v4.ask((await startUdp({ remoteHost: "::FFFF:7f00:1" }, echo)).port, "b")).toBe("b");
    expect(await v4.ask((await startUdp({ remoteHost: "localhost" }, echo)).port, "c")).toBe("c");
  });

  test("other than remoteHost and remotePort are dropped", async () => {
    const [allowed, other] = [await peer(), await peer()];
    const byPort = await startUdp({ remotePort: allowed.port }, echo);
    const byHost = await startUdp({ remoteHost: "127.0.0.2" }, echo);
    await other.send(byPort.port, "no");
    await other.send(byHost.port, "no");
    expect(await allowed.ask(byPort.port, "yes")).toBe("yes");
    await eventually(() => Promise.all([byPort.dropped("filtered"), byHost.dropped("filtered")])).toEqual([1, 1]);
    expect(other.received).toEqual([]);
  });
});

describe("limits", () => {
  test("drop and count what is past maxConcurrency and maxQueued, with one warning", async () => {
    const release = gate();
    const client = await peer();
    const { port, metric, dropped, logged } = await startUdp(
      { maxConcurrency: 2, maxQueued: 3, receiveBufferSize: 200_000 },
      { onBytes: (data) => release.opened.then(() => data) },
    );
    for (let i = 0; i < 20; i++) await client.send(port, `${i}`);
    await eventually(() => dropped("overload")).toBe(15);
    expect([await metric("in_flight"), await metric("queued_messages")]).toEqual([2, 3]);
    expect(logged.filter(({ message }) => message === "datagram dropped")).toMatchObject([{ reason: "overload" }]);

    release.open();
    await eventually(() => client.received).toEqual(["0", "1", "2", "3", "4"]);
    expect(await client.ask(port, "recovered")).toBe("recovered");
  });

  test("drop what is past maxMessageSize", async () => {
    const [{ port, dropped }, client] = [await startUdp({ maxMessageSize: 4 }, echo), await peer()];
    await client.send(port, "12345");
    expect(await client.ask(port, "1234")).toBe("1234");
    expect(await dropped("tooLarge")).toBe(1);
  });

  test("let a stop finish what waits, with sends that were not awaited", async () => {
    const release = gate();
    const client = await peer();
    const { app, port, metric } = await startUdp(
      { maxConcurrency: 1 },
      { onBytes: (data, caller) => release.opened.then(() => void caller.sendBytes(data)) },
    );
    for (const text of ["a", "b", "c"]) await client.send(port, text);
    await eventually(() => metric("queued_messages")).toBe(2);
    const stopped = app.stop();
    release.open();
    await stopped;
    await eventually(() => client.received).toEqual(["a", "b", "c"]);
  });
});
