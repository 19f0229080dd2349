import type { RuleValue } from "./values.js";

/** The name of the rule that a subscription gets when it is given none. */
export const DEFAULT_RULE_NAME = "$Default";

/** Selects messages by a SQL-like condition on their properties, such as `"quantity > 10 AND sys.Label = 'order'"`. */
export interface SqlFilter {
  /** At most 1,024 characters. */
  readonly sqlExpression: string;
  /** Values for the `@name` parameters of the expression. */
  readonly sqlParameters?: Readonly<Record<string, RuleValue>> | undefined;
}

/** Selects the messages that have exactly these values. Every field that is set must match. */
export interface CorrelationFilter {
  readonly correlationId?: string | undefined;
  readonly messageId?: string | undefined;
  readonly to?: string | undefined;
  readonly replyTo?: string | undefined;
  readonly subject?: string | undefined;
  readonly sessionId?: string | undefined;
  readonly replyToSessionId?: string | undefined;
  readonly contentType?: string | undefined;
  readonly applicationProperties?: Readonly<Record<string, RuleValue>> | undefined;
}

/** Changes the subscription's copy of a message, such as `"SET priority = 'high'; REMOVE secret"`. */
export type SqlAction = SqlFilter;

/** A subscription's rule, in the shapes of the SDK. */
export interface Rule {
  /** At most 50 characters, and unique in its subscription whatever the case. */
  readonly name: string;
  readonly filter: SqlFilter | CorrelationFilter;
  readonly action?: SqlAction | undefined;
}

export const CORRELATION_FIELDS = [
  "correlationId",
  "messageId",
  "to",
  "replyTo",
  "subject",
  "sessionId",
  "replyToSessionId",
  "contentType",
] as const;

export type CorrelationField = (typeof CORRELATION_FIELDS)[number];

export const DEFAULT_RULE: Rule = { name: DEFAULT_RULE_NAME, filter: { sqlExpression: "1=1" } };

export function isSqlFilter(filter: SqlFilter | CorrelationFilter): filter is SqlFilter {
  return "sqlExpression" in filter;
}

/** A rule that cannot be created. The message says where and why. */
export class InvalidRuleError extends Error {
  override name = "InvalidRuleError";
}

/** A rule that cannot be evaluated for one message, as when it divides by zero or compares text with a number. */
export class RuleEvaluationError extends Error {
  override name = "RuleEvaluationError";
}
