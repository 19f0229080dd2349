import fc from "fast-check";
import { SaxesParser } from "saxes";
import { expect, test } from "vitest";
import { entry, setUp } from "./support.js";

const queue = (fields = "") => entry("QueueDescription", fields);

test("/health answers on the AMQP port and on httpPort, and a queue may still have that name", async () => {
  const { bus, admin } = await setUp({ httpPort: 0, queues: [{ name: "health" }] });
  for (const url of [bus.httpUrl, `http://127.0.0.1:${bus.port}`]) {
    expect(await (await fetch(`${url}/health`)).json()).toMatchObject({ status: "healthy" });
  }
  expect((await admin.getQueue("health")).name).toBe("health");
});

test.for<Record<string, string>>([
  { Origin: "http://127.0.0.1:1" },
  { "Sec-Fetch-Site": "cross-site" },
  { Host: "page.invalid" },
])("a request with %j is taken for a web page's, and refused", async (headers) => {
  const { ask, bus } = await setUp({ queues: [{ name: "orders" }] });
  expect((await ask("DELETE", "/orders", undefined, headers)).status).toBe(403);
  expect(bus.entities.list()).toHaveLength(1);
});

test("a body may have a byte-order mark, be UTF-16, or be indented", async () => {
  const { ask, bus } = await setUp();
  const xml = `\uFEFF<?xml version="1.0"?>\r\n${queue("\r\n  <LockDuration>\r\n    PT0M30.0S\r\n  </LockDuration>\r\n")}`;
  await ask("PUT", "/a", xml);
  await ask("PUT", "/b", Buffer.from(xml, "utf16le"));
  expect(bus.entities.listQueues().map(({ settings }) => settings.lockDuration)).toEqual(["30s", "30s"]);
});

test.for<[string, string, string | undefined, number, string]>([
  ["PUT", "/q", "", 400, "well-formed"],
  ["PUT", "/q", "<entry/>", 400, "ATOM entry"],
  ["PUT", "/q", `<!DOCTYPE entry [<!ENTITY a "b">]>${queue()}`, 400, "DOCTYPE"],
  ["PUT", "/q", queue("<a>".repeat(100)), 400, "nests over"],
  ["PUT", "/q", queue("<a/>".repeat(5000)), 400, "over 4096 elements"],
  ["PUT", "/q", queue("<Colour>red</Colour>"), 400, "Colour"],
  ["PUT", "/q", queue("<Status>Active</Status>".repeat(2)), 400, "twice"],
  ["PUT", "/q", queue("<LockDuration>P999999999Y</LockDuration>"), 400, "lockDuration"],
  ["PUT", "/q", entry("RuleDescription", ""), 400, "QueueDescription"],
  ["PUT", "/%3Cscript%3E", queue(), 400, "letters, digits"],
  ["PUT", "/$Resources/Queues", queue(), 405, "only be read"],
  ["POST", "/q/messages", "hello", 400, "Use AMQP"],
  ["GET", "/$Resources/Queues?$top=0", undefined, 400, "$top"],
  ["GET", "/$Resources/Queues?$filter=x", undefined, 400, "$filter"],
  ["GET", "/%ff", undefined, 400, "not valid"],
  ["GET", `/${"a".repeat(3000)}`, undefined, 414, "2048"],
])("a bad request is refused, and says why (%#)", async ([method, path, body, status, reason]) => {
  const { ask, bus } = await setUp();
  expect(await ask(method, path, body)).toEqual({ status, body: expect.stringContaining(reason) });
  expect(bus.entities.list()).toEqual([]);
});

test("an oversized body is refused from its length alone", async () => {
  const { ask } = await setUp();
  expect((await ask("PUT", "/q", undefined, { "Content-Length": "300000" })).status).toBe(413);
});

test("a mangled description is accepted or refused with a 400, always in well-formed XML", async () => {
  const { ask, bus } = await setUp({ topics: [{ name: "t", subscriptions: [{ name: "s" }] }] });
  const pair = '<KeyValueOfstringanyType><Key>@a</Key><Value i:type="x:int">1</Value></KeyValueOfstringanyType>';
  const filter = `<Filter i:type="SqlFilter"><SqlExpression>a = @a</SqlExpression><Parameters>${pair}</Parameters></Filter>`;
  const settings =
    "<LockDuration>PT1M</LockDuration><MaxDeliveryCount>3</MaxDeliveryCount><UserMetadata>a</UserMetadata>";
  const samples = fc.constantFrom(
    ["/q", queue(`${settings}<DefaultMessageTimeToLive>P1D</DefaultMessageTimeToLive><ForwardTo>t</ForwardTo>`)],
    [
      "/t/subscriptions/n",
      entry("SubscriptionDescription", `${settings}<DefaultRuleDescription>${filter}</DefaultRuleDescription>`),
    ],
    ["/t/subscriptions/s/rules/r", entry("RuleDescription", `${filter}<Action i:type="EmptyRuleAction"/>`)],
  );
  const replacements = fc.oneof(
    fc.constantFrom(
      "",
      "-1",
      "1e99",
      "PT0S",
      "P99999999D",
      "__proto__",
      "<a/>",
      "&#0;",
      "&#13;",
      "<![CDATA[<]]>",
      pair,
    ),
    fc.string({ unit: "binary", maxLength: 8 }),
  );
  const statuses = new Set<number>();
  await fc.assert(
    fc.asyncProperty(samples, fc.nat(), replacements, fc.boolean(), async ([path, xml], place, replacement, inText) => {
      const parts = xml.split(/(<[^>]*>)/);
      const candidates = [...parts.keys()].filter((index) => (inText ? /^[^<]/.test(parts[index]!) : true));
      const { status, body } = await ask(
        "PUT",
        path,
        parts.with(candidates[place % candidates.length]!, replacement).join(""),
      );
      expect([201, 400], body).toContain(status);
      new SaxesParser({ xmlns: true }).write(body).close();
      statuses.add(status);
      await bus.reset();
    }),
    { seed: 20, numRuns: 600 },
  );
  expect(statuses.size).toBe(2);
});
