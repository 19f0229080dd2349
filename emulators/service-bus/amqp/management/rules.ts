import type { Typed } from "rhea";
import { BrokerError } from "../../broker/broker-error.js";
import type { RuleInfo } from "../../broker/entity-management.js";
import type { RuleSet } from "../../broker/rule-set.js";
import { Subscription } from "../../broker/subscription.js";
import { decodeValue, encodeValue } from "../../message/values.js";
import {
  CORRELATION_FIELDS,
  type CorrelationField,
  type CorrelationFilter,
  isSqlFilter,
  type Rule,
} from "../../rules/rule.js";
import type { Fields } from "../requests.js";
import { fromBytes, types } from "../rhea.js";
import { type ManagementRequest, type Operations, page } from "./operation.js";

const DESCRIPTORS = {
  rule: 0x137_00_00_00_04,
  noAction: 0x137_00_00_00_05,
  sqlAction: 0x137_00_00_00_06,
  sqlFilter: 0x13_70_00_00_06,
  correlationFilter: 0x13_70_00_00_09,
};
const SQL_COMPATIBILITY_LEVEL = 20;

const WIRE_NAMES: Readonly<Record<CorrelationField, string>> = {
  correlationId: "correlation-id",
  messageId: "message-id",
  to: "to",
  replyTo: "reply-to",
  subject: "label",
  sessionId: "session-id",
  replyToSessionId: "reply-to-session-id",
  contentType: "content-type",
};

// As in Azure, a receiver may manage the rules of its own subscription.
export const RULE_OPERATIONS: Operations = {
  "add-rule": {
    right: "Listen",
    kind: "rules",
    run: (request) => void rulesOf(request).create(readRule(request.body)),
  },
  "remove-rule": {
    right: "Listen",
    kind: "rules",
    run: (request) => rulesOf(request).delete(request.body.text("rule-name")),
  },
  "enumerate-rules": {
    right: "Listen",
    kind: "rules",
    run: (request) => ({
      rules: page(rulesOf(request).list(), request.body).map((rule) => ({ "rule-description": writeRule(rule) })),
    }),
  },
};

function rulesOf({ namespace, address }: ManagementRequest): RuleSet {
  const entity = namespace.get(address.entityPath);
  if (entity instanceof Subscription && !address.isDeadLetterQueue) return entity.rules;
  throw new BrokerError("NotAllowed", "Only a subscription has rules.");
}

function readRule(body: Fields): Rule {
  const description = body.map("rule-description");
  const action = description.map("sql-rule-action").optionalText("expression");
  return {
    name: body.text("rule-name"),
    filter: description.has("sql-filter")
      ? { sqlExpression: description.map("sql-filter").text("expression") }
      : readCorrelationFilter(description.map("correlation-filter")),
    ...(action !== undefined && { action: { sqlExpression: action } }),
  };
}

function readCorrelationFilter(fields: Fields): CorrelationFilter {
  const properties = [...fields.map("properties").entries].map(([name, value]) => [name, decodeValue(value) ?? null]);
  const present = CORRELATION_FIELDS.filter((field) => fields.has(WIRE_NAMES[field]));
  return {
    ...Object.fromEntries(present.map((field) => [field, fields.text(WIRE_NAMES[field])])),
    ...(properties.length > 0 && { applicationProperties: Object.fromEntries(properties) }),
  };
}

function writeRule({ name, filter, action, createdAt }: RuleInfo): Typed {
  const sql = (expression: string, descriptor: number): Typed =>
    types.wrap_described([expression, types.wrap_int(SQL_COMPATIBILITY_LEVEL)], descriptor);
  const fields = [
    isSqlFilter(filter) ? sql(filter.sqlExpression, DESCRIPTORS.sqlFilter) : writeCorrelationFilter(filter),
    action ? sql(action.sqlExpression, DESCRIPTORS.sqlAction) : types.wrap_described([], DESCRIPTORS.noAction),
    name,
    createdAt,
  ];
  return types.wrap_described(fields, DESCRIPTORS.rule);
}

function writeCorrelationFilter(filter: CorrelationFilter): Typed {
  const entries = Object.entries(filter.applicationProperties ?? {});
  const properties = new Map(entries.map(([name, value]) => [name, fromBytes(encodeValue(value))]));
  const fields = [...CORRELATION_FIELDS.map((field) => filter[field] ?? null), properties];
  return types.wrap_described(fields, DESCRIPTORS.correlationFilter);
}
