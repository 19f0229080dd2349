import { describe, expect } from "vitest";
import { type Bus, contract, expectBodies, peekAll, receiveOne } from "./harness.js";

const messages = [
  { body: "a", subject: "order", applicationProperties: { colour: "red", size: 1, code: "50%", "odd name": true } },
  { body: "b", subject: "refund", applicationProperties: { colour: "blue", size: 10, code: "500" } },
  { body: "c", correlationId: "c1", applicationProperties: { colour: null } },
];

/** Each filter, and the bodies of the messages that it selects. */
const SQL: Record<string, Record<string, string>> = {
  "three-valued logic": {
    "size > 5": "b",
    "NOT (size > 5)": "a",
    "size > 5 OR 1 = 1": "abc",
    "NOT (size > 5 AND 1 = 0)": "abc",
    "NOT (size > 5 OR 1 = 0)": "a",
  },
  "names that ignore case, and values that do not": {
    "COLOUR = 'red'": "a",
    "colour = 'RED'": "",
    "[odd name] = TRUE": "a",
  },
  "the sys and user scopes": { "sys.label = 'refund'": "b", "user.size = 1": "a", "sys.CorrelationId = 'c1'": "c" },
  "LIKE and ESCAPE": { "code LIKE '50%'": "ab", "code LIKE '50!%' ESCAPE '!'": "a", "colour NOT LIKE 'r_d'": "b" },
  IN: { "colour IN ('red', 'green')": "a", "size NOT IN (1, 2)": "b" },
  "EXISTS and IS NULL": {
    "EXISTS (size)": "ab",
    "NOT EXISTS (size)": "c",
    "colour IS NULL": "c",
    "size IS NOT NULL": "ab",
  },
  arithmetic: { "size * 2 + 1 = 21": "b", "size % 3 = 1": "ab", "-size / 2 < -1": "b" },
};

async function expectSelections({ topic }: Bus, cases: [filter: object, selected: string][]) {
  const { send, subscribe } = await topic();
  const subscriptions = [];
  for (const [filter] of cases) subscriptions.push(await subscribe({ defaultRuleOptions: { name: "rule", filter } }));
  // Once this one has them all, the topic has passed them on.
  const witness = await subscribe();
  await send(...messages);
  await expectBodies(witness.receiver, ["a", "b", "c"]);
  for (const [index, { receiver }] of subscriptions.entries()) await expectBodies(receiver, cases[index]![1].split(""));
}

describe("rules", () => {
  for (const [feature, filters] of Object.entries(SQL)) {
    const cases = Object.entries(filters).map(([sqlExpression, selected]): [object, string] => [
      { sqlExpression },
      selected,
    ]);
    contract(`in SQL have ${feature}`, (bus) => expectSelections(bus, cases));
  }

  contract("by correlation need every field to match", (bus) =>
    expectSelections(bus, [
      [{ correlationId: "c1" }, "c"],
      [{ subject: "order", applicationProperties: { colour: "red" } }, "a"],
      [{ subject: "order", applicationProperties: { colour: "blue" } }, ""],
    ]),
  );

  contract("give one copy in total without an action, and one each with", async ({ topic, admin }) => {
    const { name, send, subscribe } = await topic();
    const { name: subscription, receiver } = await subscribe();
    const always = { sqlExpression: "1=1" };
    await admin.createRule(name, subscription, "plain", always);
    await admin.createRule(name, subscription, "double", always, { sqlExpression: "SET size = size * 2" });
    await admin.createRule(name, subscription, "strip", always, {
      sqlExpression: "REMOVE size; SET sys.Label = 'bare'",
    });
    await send({ body: "a", subject: "order", applicationProperties: { size: 2 } });
    await expectBodies(receiver, ["a", "a", "a"]);
    const copies = (await peekAll(receiver)).map(({ subject, applicationProperties }) => ({
      subject,
      ...applicationProperties,
    }));
    expect(copies).toEqual(
      expect.arrayContaining([
        { subject: "order", size: 2 },
        { subject: "order", size: 4, RuleName: "double" },
        { subject: "bare", RuleName: "strip" },
      ]),
    );
  });

  contract("can be managed over AMQP", async ({ topic, client }) => {
    const { name, send, subscribe } = await topic();
    const { name: subscription, receiver } = await subscribe();
    const rules = client.createRuleManager(name, subscription);
    await rules.deleteRule("$Default");
    await rules.createRule("big", { sqlExpression: "size > 5" }, { sqlExpression: "SET seen = TRUE" });
    await rules.createRule("mine", { correlationId: "c1" });
    const listed = [];
    for await (const rule of rules.listRules()) listed.push(rule);
    expect(listed).toMatchObject([
      { name: "big", filter: { sqlExpression: "size > 5" }, action: { sqlExpression: "SET seen = TRUE" } },
      { name: "mine", filter: { correlationId: "c1" } },
    ]);
    await expect(rules.createRule("big", { sqlExpression: "1=1" })).rejects.toMatchObject({
      code: "MessagingEntityAlreadyExists",
    });
    await send(...messages);
    await expectBodies(receiver, ["b", "c"]);
  });

  contract("that fail on a message dead-letter it", async ({ topic }) => {
    const { send, subscribe } = await topic();
    const { receiver, deadLetters } = await subscribe({
      deadLetteringOnFilterEvaluationExceptions: true,
      defaultRuleOptions: { name: "rule", filter: { sqlExpression: "1 / divisor = 1" } },
    });
    await send({ body: "a", applicationProperties: { divisor: 0 } });
    expect((await receiveOne(deadLetters)).body).toBe("a");
    await expectBodies(receiver, []);
  });
});
