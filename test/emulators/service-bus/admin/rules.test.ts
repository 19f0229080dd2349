import { expect, test } from "vitest";
import { collect, entry, setUp } from "./support.js";

const topics = [{ name: "events", subscriptions: [{ name: "s", rules: [] }] }];
const values = { text: "<a> & b", whole: 7, real: -1.5, flag: true, when: new Date("2030-01-01T00:00:00Z") };

test("a subscription starts with $Default, or with the rule that it is given", async () => {
  const { admin } = await setUp({ topics });
  await admin.createSubscription("events", "plain");
  await admin.createSubscription("events", "own", { defaultRuleOptions: { name: "red", filter: { subject: "red" } } });
  expect(await collect(admin.listRules("events", "plain"))).toMatchObject([
    { name: "$Default", filter: { sqlExpression: "1=1" } },
  ]);
  expect(await collect(admin.listRules("events", "own"))).toMatchObject([{ name: "red", filter: { subject: "red" } }]);
  await admin.deleteRule("events", "plain", "$Default");
  expect(await admin.ruleExists("events", "plain", "$Default")).toBe(false);
});

test("a correlation filter keeps every field and type, and selects by them", async () => {
  const { admin, client, bus } = await setUp({ topics });
  const ids = { correlationId: "c", messageId: "m", sessionId: "s", replyToSessionId: "rs" };
  const filter = { ...ids, to: "t", replyTo: "r", subject: "l", contentType: "a/b", applicationProperties: values };
  await admin.createRule("events", "s", "all", filter);
  expect((await admin.getRule("events", "s", "all")).filter).toEqual(filter);
  const sender = client.createSender("events");
  await sender.sendMessages({ ...filter, body: "same" });
  await sender.sendMessages({ ...filter, body: "other", applicationProperties: { ...values, whole: "7" } });
  expect(bus.peek("events/subscriptions/s")).toMatchObject([{ body: "same" }]);
});

test("a SQL rule keeps its parameters and action, and can be updated", async () => {
  const { admin, client } = await setUp({ topics });
  const filter = {
    sqlExpression: "size > @least AND due < @when",
    sqlParameters: { "@least": 5, "@when": values.when } as never,
  };
  const action = { sqlExpression: "SET note = @note", sqlParameters: { "@note": values.text } };
  const rule = await admin.createRule("events", "s", "big-ones", filter, action);
  expect(await admin.getRule("events", "s", "big-ones")).toMatchObject({ name: "big-ones", filter, action });

  const send = (body: string, size: number) =>
    client.createSender("events").sendMessages({ body, applicationProperties: { size, due: new Date(0) } });
  await send("too small", 5);
  await send("big", 6);
  await admin.updateRule("events", "s", { ...rule, filter: { sqlExpression: "size = 5" } });
  await send("now right", 5);
  expect(await client.createReceiver("events", "s").peekMessages(5)).toMatchObject(
    ["big", "now right"].map((body) => ({ body, applicationProperties: { note: values.text, RuleName: "big-ones" } })),
  );
});

test("a bad or repeated rule is refused", async () => {
  const { admin } = await setUp({ topics });
  await expect(admin.createRule("events", "s", "r", { sqlExpression: "size >" })).rejects.toMatchObject({
    statusCode: 400,
    message: expect.stringContaining("at character 7"),
  });
  await admin.createRule("events", "s", "r", { sqlExpression: "1=1" });
  await expect(admin.createRule("events", "s", "R", { sqlExpression: "1=1" })).rejects.toMatchObject({
    statusCode: 409,
  });
  await expect(admin.deleteRule("events", "s", "none")).rejects.toMatchObject({ statusCode: 404 });
});

test.for([
  ["long", "9007199254740993"],
  ["duration", "-P1DT2.5S"],
  ["guid", "0f8fad5b-d9cb-469f-a165-70867728950e"],
  ["double", "-INF"],
  ["base64Binary", "AP8="],
  ["string", "one&#13;\ntwo"],
])("a %s that another language's client sends is read back as it was", async ([type, text]) => {
  const { ask } = await setUp({ topics });
  const pair = `<KeyValueOfstringanyType><Key>k</Key><Value i:type="x:${type}">${text}</Value></KeyValueOfstringanyType>`;
  const rule = entry("RuleDescription", `<Filter i:type="CorrelationFilter"><Properties>${pair}</Properties></Filter>`);
  const { status, body } = await ask("PUT", "/events/subscriptions/s/rules/r", rule);
  expect(status).toBe(201);
  expect(body).toContain(`:${type}"`);
  expect(body).toContain(`>${text}</Value>`);
});
