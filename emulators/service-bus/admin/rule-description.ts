import type { RuleInfo } from "../broker/entity-management.js";
import {
  CORRELATION_FIELDS,
  type CorrelationFilter,
  DEFAULT_RULE,
  DEFAULT_RULE_NAME,
  isSqlFilter,
  type Rule,
  type SqlAction,
  type SqlFilter,
} from "../rules/rule.js";
import type { Entry } from "./atom.js";
import { badRequest } from "./http-error.js";
import { fieldsOf, textOf, type XmlElement } from "./read-xml.js";
import { readValues, writeValues } from "./rule-values.js";
import { azureName } from "./setting-fields.js";
import { element, type Markup, optionalElement } from "./write-xml.js";

const FALSE_FILTER: SqlFilter = { sqlExpression: "1=0" };
const BOOLEAN_FILTER_TYPES = new Map([
  ["1=1", "TrueFilter"],
  ["1=0", "FalseFilter"],
]);

/** Reads a RuleDescription, or a subscription's DefaultRuleDescription. A name in the URL wins over one in the body. */
export function readRule(description: XmlElement, nameInUrl?: string): Rule {
  const fields = fieldsOf(description, ["Filter", "Action", "Name", "CreatedAt"]);
  const [name, filter, action] = [fields.get("Name"), fields.get("Filter"), readAction(fields.get("Action"))];
  return {
    name: nameInUrl ?? (name ? textOf(name) : DEFAULT_RULE_NAME),
    filter: filter ? readFilter(filter) : DEFAULT_RULE.filter,
    ...(action && { action }),
  };
}

function readFilter(filter: XmlElement): Rule["filter"] {
  switch (filter.type) {
    case "SqlFilter":
      return readSql(filter);
    case "CorrelationFilter":
      return readCorrelation(filter);
    case "TrueFilter":
      return DEFAULT_RULE.filter;
    case "FalseFilter":
      return FALSE_FILTER;
    default:
      return badRequest("A Filter's type must be SqlFilter, CorrelationFilter, TrueFilter or FalseFilter.");
  }
}

function readAction(action: XmlElement | undefined): SqlAction | undefined {
  if (action?.type === "SqlRuleAction") return readSql(action);
  if (!action || action.type === "EmptyRuleAction" || (!action.type && action.children.length === 0)) return undefined;
  return badRequest("An Action's type must be SqlRuleAction or EmptyRuleAction.");
}

function readSql(parent: XmlElement): SqlFilter {
  const fields = fieldsOf(parent, ["SqlExpression", "Parameters", "CompatibilityLevel", "RequiresPreprocessing"]);
  const sqlExpression = textOf(fields.get("SqlExpression") ?? badRequest(`The ${parent.name} needs a SqlExpression.`));
  const sqlParameters = readValues(fields.get("Parameters"));
  return { sqlExpression, ...(sqlParameters && { sqlParameters }) };
}

function readCorrelation(filter: XmlElement): CorrelationFilter {
  const fields = fieldsOf(filter, [...CORRELATION_FIELDS.map(azureName), "Properties"]);
  const applicationProperties = readValues(fields.get("Properties"));
  const entries = CORRELATION_FIELDS.flatMap((name) => {
    const field = fields.get(azureName(name));
    return field && textOf(field) ? [[name, field.text] as const] : [];
  });
  return { ...Object.fromEntries(entries), ...(applicationProperties && { applicationProperties }) };
}

export function ruleEntry(subscriptionPath: string, { name, filter, action, createdAt }: RuleInfo): Entry {
  return {
    path: `${subscriptionPath}/Rules/${name}`,
    title: name,
    createdAt,
    updatedAt: createdAt,
    type: "RuleDescription",
    fields: [
      writeFilter(filter),
      element("Action", action ? sqlFields(action) : [], { "i:type": action ? "SqlRuleAction" : "EmptyRuleAction" }),
      element("CreatedAt", createdAt),
      element("Name", name),
    ],
  };
}

function writeFilter(filter: Rule["filter"]): Markup {
  if (isSqlFilter(filter)) {
    return element("Filter", sqlFields(filter), {
      "i:type": BOOLEAN_FILTER_TYPES.get(filter.sqlExpression) ?? "SqlFilter",
    });
  }
  const fields = CORRELATION_FIELDS.map((name) => optionalElement(azureName(name), filter[name]));
  return element("Filter", [...fields, writeValues("Properties", filter.applicationProperties)], {
    "i:type": "CorrelationFilter",
  });
}

function sqlFields({ sqlExpression, sqlParameters }: SqlFilter): (Markup | undefined)[] {
  return [
    element("SqlExpression", sqlExpression),
    element("CompatibilityLevel", 20),
    writeValues("Parameters", sqlParameters),
  ];
}
