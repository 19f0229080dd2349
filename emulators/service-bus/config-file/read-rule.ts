import { azureName } from "../admin/setting-fields.js";
import { compileRule } from "../rules/compile-rule.js";
import {
  CORRELATION_FIELDS,
  type CorrelationFilter,
  InvalidRuleError,
  type Rule,
  type SqlFilter,
} from "../rules/rule.js";
import type { ConfigNode } from "./config-node.js";

export function readRule(node: ConfigNode): Rule {
  const { Name, Properties } = node.fields(["Name", "Properties"]);
  if (!Name || !Properties) return node.refuse("needs a Name and Properties.");
  const { Action, ...filters } = Properties.fields(["FilterType", "CorrelationFilter", "SqlFilter", "Action"]);
  const { FilterType, SqlFilter, CorrelationFilter } = filters;

  let filter: Rule["filter"];
  const type = FilterType?.text().toLowerCase();
  if (type === "sql") filter = readSql(SqlFilter) ?? Properties.refuse("needs a SqlFilter with a SqlExpression.");
  else if (type === "correlation")
    filter = readCorrelation(CorrelationFilter ?? Properties.refuse("needs a CorrelationFilter."));
  else return FilterType?.refuse('must be "Sql" or "Correlation".') ?? Properties.refuse("needs a FilterType.");

  const action = readSql(Action);
  const rule = { name: Name.text(), filter, ...(action && { action }) };
  try {
    compileRule(rule);
  } catch (error) {
    if (error instanceof InvalidRuleError) node.refuse(`is not a valid rule. ${error.message}`);
    throw error;
  }
  return rule;
}

function readSql(node: ConfigNode | undefined): SqlFilter | undefined {
  const sqlExpression = node?.fields(["SqlExpression"]).SqlExpression?.text();
  return sqlExpression ? { sqlExpression } : undefined;
}

function readCorrelation(node: ConfigNode): CorrelationFilter {
  const fields = node.fields([...CORRELATION_FIELDS.map(azureName), "Properties"]);
  const texts = CORRELATION_FIELDS.map((name) => [name, fields[azureName(name)]?.text()] as const);
  const properties = fields.Properties?.entries().map(([name, value]) => [name, value.scalar()] as const) ?? [];
  return {
    ...Object.fromEntries(texts.filter(([, text]) => text)),
    ...(properties.length > 0 && { applicationProperties: Object.fromEntries(properties) }),
  };
}
