import { correlationMatcher } from "./correlation.js";
import type { MessageEdits, RuleMessage } from "./rule-message.js";
import { InvalidRuleError, isSqlFilter, type Rule, type SqlFilter } from "./rule.js";
import { runAction } from "./sql/action.js";
import { test } from "./sql/evaluate.js";
import { parseAction, parseFilter } from "./sql/parser.js";

const RULE_NAME = /^(?!\.\.?$)[^\p{C}/\\@?#*]{1,50}$/u;

/** A rule that has been checked. Its functions throw a `RuleEvaluationError` on a message that they cannot handle. */
export interface CompiledRule {
  readonly rule: Rule;
  readonly matches: (message: RuleMessage) => boolean;
  readonly act: ((message: RuleMessage) => MessageEdits) | undefined;
}

export function compileRule(rule: Rule): CompiledRule {
  const { name, filter, action } = rule;
  if (!RULE_NAME.test(name)) {
    throw new InvalidRuleError("A rule's name has 1 to 50 characters, and none of / \\ @ ? # *.");
  }
  const matches = isSqlFilter(filter)
    ? within(`The SQL filter of rule "${name}" is invalid`, () => sqlMatcher(filter))
    : within(`The correlation filter of rule "${name}"`, () => correlationMatcher(filter));
  const statements = action && within(`The SQL action of rule "${name}" is invalid`, () => parseAction(action));
  return { rule, matches, act: statements && ((message) => runAction(statements, message)) };
}

function sqlMatcher(filter: SqlFilter): (message: RuleMessage) => boolean {
  const predicate = parseFilter(filter);
  return (message) => test(predicate, message) === true;
}

function within<T>(subject: string, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    throw error instanceof InvalidRuleError ? new InvalidRuleError(`${subject} ${error.message}`) : error;
  }
}
