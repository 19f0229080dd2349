import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { InvalidPayloadError } from "triggerline";
import { avro } from "triggerline/avro";
import type { Framing } from "triggerline/tcp";
import { expect, expectTypeOf, test } from "vitest";
import { z } from "zod";
import { eventually } from "../../support/polling.js";
import { dial, startTcp } from "./support.js";

const framings: [Framing, (text: string) => string][] = [
  ["lines", (text) => `${text}\n`],
  [{ delimiter: "<END>" }, (text) => `${text}<END>`],
  [{ delimiter: Uint8Array.of(0x1c, 0x0d) }, (text) => `${text}\x1c\r`],
  [{ lengthPrefix: 1 }, (text) => `${String.fromCharCode(text.length)}${text}`],
  [{ lengthPrefix: 2, byteOrder: "littleEndian" }, (text) => `${String.fromCharCode(text.length)}\0${text}`],
  [{ lengthPrefix: 4 }, (text) => `\0\0\0${String.fromCharCode(text.length)}${text}`],
];

test.each(framings)("%j finds the same messages wherever the stream is split", async (framing, frame) => {
  // Kept as they were given, to show that later bytes do not write over them.
  let kept: Buffer[] = [];
  const { port } = await startTcp({ framing, maxMessageSize: 30 }, { onBytes: (data) => (kept.push(data), data) });
  const texts = fc.array(
    fc.string({ unit: fc.constantFrom("a", "<", "E", "N", "D", "\0", "\x1c"), maxLength: 30, size: "max" }),
  );
  const property = fc.asyncProperty(texts, fc.infiniteStream(fc.integer({ min: 1, max: 12 })), async (sent, sizes) => {
    kept = [];
    const stream = sent.map(frame).join("");
    const client = await dial(port);
    for (let at = 0; at < stream.length; await nextTurn())
      client.socket.write(stream.slice(at, (at += sizes.next().value)));
    client.socket.end();
    expect(await client.closed).toBe(stream);
    expect(kept.map(String)).toEqual(sent);
  });
  await fc.assert(property, { seed: 8, numRuns: 40 });
});

test.each(framings)("%j takes a message at the limit, and closes on one past it", async (framing, frame) => {
  const errors: string[] = [];
  const { port, metric } = await startTcp(
    { framing, maxMessageSize: 10 },
    { onBytes: (data) => data, onError: (error) => errors.push(error.message) },
  );
  for (const excess of [frame("x".repeat(11)) + frame("next"), frame("x".repeat(99)).slice(0, 20)]) {
    const client = await dial(port);
    client.socket.write(frame("x".repeat(10)) + excess);
    expect(await client.closed).toBe(frame("x".repeat(10)));
  }
  expect(errors).toEqual(Array(2).fill("A message is larger than maxMessageSize, 10 bytes."));
  expect(await metric("cut_connections_total", { reason: "tooLarge" })).toBe(2);
});

test.each(framings)("%j reports a message that the stream ends in, and does not handle it", async (framing, frame) => {
  const errors: string[] = [];
  const { exchange } = await startTcp({ framing }, { onBytes: (data) => data, onError: (e) => errors.push(e.message) });
  expect(await exchange(frame("pay 1") + frame("pay 1000").slice(0, 7))).toBe(frame("pay 1"));
  expect(errors).toEqual([expect.stringContaining("7 bytes into a message")]);
});

test("lines may end in CRLF, even when the limit falls between the two", async () => {
  const { port } = await startTcp(
    { framing: "lines", maxMessageSize: 3 },
    { onBytes: (data) => `[${data.toString()}]` },
  );
  const client = await dial(port);
  client.socket.write("\r\na\rb\r\nabc\r");
  await eventually(client.text).toBe("[]\n[a\rb]\n");
  client.socket.end("\n");
  expect(await client.closed).toBe("[]\n[a\rb]\n[abc]\n");
});

test.each<[Framing, string, string, string]>([
  ["lines", "x\n", "two\nlines", "holds the framing's delimiter"],
  [{ delimiter: "||" }, "x||", "ends in half of one|", "holds the framing's delimiter"],
  [{ lengthPrefix: 1 }, "\x01x", "é".repeat(128), "256 bytes does not fit a lengthPrefix of 1"],
])("%j refuses a reply that would be misread", async (framing, request, reply, problem) => {
  const errors: string[] = [];
  const { exchange } = await startTcp({ framing }, { onBytes: () => reply, onError: (e) => errors.push(e.message) });
  expect(await exchange(request)).toBe("");
  expect(errors).toEqual([expect.stringContaining(problem)]);
});

test("with no framing, bytes come in pieces no larger than the limit", async () => {
  const sizes: number[] = [];
  const { exchange } = await startTcp({ maxMessageSize: 4 }, { onBytes: (data) => (sizes.push(data.length), data) });
  expect(await exchange("0123456789")).toBe("0123456789");
  expect(Math.max(...sizes)).toBe(4);
});

test("a schema types each message, and one that does not fit goes to onError", async () => {
  const { exchange, metric } = await startTcp(
    { framing: "lines" },
    {
      schema: z.object({ n: z.number() }),
      onConnect: () => ({
        onMessage(message) {
          expectTypeOf(message).toEqualTypeOf<{ n: number }>();
          return { double: message.n * 2 };
        },
      }),
      onError: (error, caller) =>
        caller.writeMessage({ at: error instanceof InvalidPayloadError && error.position.path }),
    },
  );
  expect(await exchange('{"n":1}\n{"n":"x"}\n{"n":2}\n')).toBe('{"double":2}\n{"at":"n"}\n{"double":4}\n');
  expect(await metric("invalid_payloads_total")).toBe(1);
});

test("a codec works on a stream", async () => {
  const type = { type: "record", name: "Reading", fields: [{ name: "sensor", type: "string" }] } as const;
  const sensors: unknown[] = [];
  const { exchange } = await startTcp(
    { framing: { lengthPrefix: 1 } },
    { schema: avro(type), onMessage: (reading) => void sensors.push(reading) },
  );
  await exchange("\x03\x04t1\x03\x04t2");
  expect(sensors).toEqual([{ sensor: "t1" }, { sensor: "t2" }]);
});
