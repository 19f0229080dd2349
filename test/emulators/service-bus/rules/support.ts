import type { EmulatorMessageInput, Rule } from "triggerline/emulators";
import { startServiceBusEmulator } from "triggerline/emulators";
import { onTestFinished } from "vitest";

/** Gives a function that passes one message through one rule. */
export async function startRuleRunner() {
  const bus = await startServiceBusEmulator({ topics: [{ name: "t" }] });
  onTestFinished(() => bus.stop());
  let count = 0;
  return (rule: Omit<Rule, "name">, message: Omit<EmulatorMessageInput, "body">) => {
    const name = `s${count++}`;
    const { path } = bus.entities.createSubscription("t", { name, rules: [{ name: "rule", ...rule }] });
    try {
      bus.send("t", { body: "", ...message });
      const failure = bus.peek(path, { state: "deadLettered" })[0]?.deadLetterErrorDescription;
      return { copy: bus.peek(path)[0], failure };
    } finally {
      bus.entities.deleteSubscription("t", name);
    }
  };
}

/** A filter selects only what is true, so its negation tells false from unknown. */
export async function startTruthTeller() {
  const run = await startRuleRunner();
  return (sql: string, message: Omit<EmulatorMessageInput, "body">) => {
    const { copy, failure } = run({ filter: { sqlExpression: sql } }, message);
    if (failure) return failure;
    if (copy) return true;
    return run({ filter: { sqlExpression: `NOT (${sql})` } }, message).copy ? false : "unknown";
  };
}
