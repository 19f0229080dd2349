import { expect, test } from "vitest";
import { startRuleRunner, startTruthTeller } from "./support.js";

const message = {
  subject: "order",
  messageId: "m1",
  timeToLive: 60_000,
  applicationProperties: {
    n: 7n,
    big: 9_007_199_254_740_993n,
    real: 2.5,
    text: "it's 50%\nof a.b",
    yes: true,
    nothing: null,
    early: new Date(0),
    late: new Date(60_000),
    "a]b": 1,
    größe: 1,
    pointer: "n",
  },
};

test.for<[string, boolean | "unknown"]>([
  ["n = 7 AND n <> 8 AND n != 8 AND n >= 7 AND n <= 7 AND n = 7.0", true],
  ["n / 2 = 3 AND n / 2.0 = 3.5 AND -n % 4 = -3", true],
  ["1 + 2 * 3 = 7 AND (1 + 2) * 3 = 9 AND 8 - 4 - 2 = 2", true],
  ["1=1 OR 1=0 AND 1=0", true],
  ["NOT 1=1 OR 1=1", true],
  ["big = 9007199254740992", false],
  ["big = 9007199254740993 AND -9223372036854775808 < 0", true],
  ["real = 0.25E1", true],
  ["yes = TRUE", true],
  ["late > early AND late - early = sys.TimeToLive", true],
  ["sys.label + '-' + sys.MESSAGEID = 'order-m1'", true],
  ['[a]]b] = 1 AND "a]b" = 1 AND GRÖßE = 1', true],
  ["p('n') = 7 AND property(pointer) = 7", true],
  ["newid() = newid()", false],
  ["text LIKE 'it''s %a._'", true],
  ["text LIKE 'IT%'", false],
  ["text LIKE '%0\\%%' ESCAPE '\\'", true],
  ["sys.Label LIKE 'o.*'", false],
  ["n IN (1, 3 + 4)", true],
  ["EXISTS (nothing) AND nothing IS NULL AND missing IS NULL AND sys.To IS NULL", true],
  ["EXISTS (missing)", false],
  ["missing = 1", "unknown"],
  ["nothing = NULL", "unknown"],
  ["-missing + 1 > 0", "unknown"],
  ["missing LIKE '%'", "unknown"],
  ["missing NOT IN (1)", "unknown"],
  ["n IN (1, missing)", "unknown"],
  ["constructor = 1 OR toString = 1 OR [__proto__] = 1", "unknown"],
])("%s is %s", async ([sql, truth]) => {
  expect((await startTruthTeller())(sql, message)).toBe(truth);
});

test.for([
  ["n / 0 = 1", "divided by zero"],
  ["text > 1", "cannot be applied to string and long"],
  ["n LIKE '7'", "cannot be applied to long"],
])("%s dead-letters the message", async ([sql, reason]) => {
  expect((await startTruthTeller())(sql!, message)).toContain(reason);
});

test.for([
  ["", "at character 1"],
  ["n", "expected a comparison"],
  ["n == 7", "at character 4"],
  ["text = 'open", "never closed"],
  ["my-name.x = 1", "[brackets]"],
  ["sys.Subject = 'a'", "Did you mean sys.Label?"],
  ["n = @missing", "sqlParameters"],
  ["upper(text) = 'A'", "no function upper()"],
  ["n = 9223372036854775808", "64 bits"],
  ["text LIKE 'a' ESCAPE '!!'", "one character"],
  [`${"(".repeat(200)}1=1${")".repeat(200)}`, "nests over 64"],
  [`text = '${"a".repeat(1024)}'`, "the most is 1024"],
])("a filter that cannot work is refused when it is made (%#)", async ([sqlExpression, reason]) => {
  const run = await startRuleRunner();
  expect(() => run({ filter: { sqlExpression: sqlExpression! } }, {})).toThrow(reason);
});

test("a pattern with many wildcards does not backtrack", async () => {
  const truthOf = await startTruthTeller();
  const applicationProperties = { text: "a".repeat(30_000) };
  expect(truthOf(`text LIKE '${"%a".repeat(400)}%b%'`, { applicationProperties })).toBe(false);
});

test("an empty correlation filter is refused", async () => {
  const run = await startRuleRunner();
  expect(() => run({ filter: {} }, {})).toThrow("is empty");
});
