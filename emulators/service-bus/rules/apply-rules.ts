import type { CompiledRule } from "./compile-rule.js";
import type { MessageEdits, RuleMessage } from "./rule-message.js";
import { RuleEvaluationError } from "./rule.js";

/** The dead-letter reason of a message on which a rule failed. */
export const FILTER_FAILURE_REASON = "FilterException";

/** The copies of one message that one subscription is due. */
interface RuleOutcome {
  /** True if a rule with no action matched. However many did, they give one copy. */
  unchanged: boolean;
  /** One further copy for each rule with an action that matched. */
  readonly edited: MessageEdits[];
  readonly failures: { readonly ruleName: string; readonly description: string }[];
}

export function applyRules(rules: Iterable<CompiledRule>, message: RuleMessage): RuleOutcome {
  const outcome: RuleOutcome = { unchanged: false, edited: [], failures: [] };
  for (const { rule, matches, act } of rules) {
    try {
      if (!matches(message)) continue;
      if (act) {
        const edits = act(message);
        edits.applicationProperties.set("RuleName", rule.name);
        outcome.edited.push(edits);
      } else outcome.unchanged = true;
    } catch (error) {
      if (!(error instanceof RuleEvaluationError)) throw error;
      outcome.failures.push({ ruleName: rule.name, description: `Rule "${rule.name}" failed: ${error.message}` });
    }
  }
  return outcome;
}
