import { readUserProperty } from "./properties.js";
import type { RuleMessage } from "./rule-message.js";
import { CORRELATION_FIELDS, type CorrelationFilter, InvalidRuleError } from "./rule.js";
import { equal } from "./values.js";

/** Unlike a SQL filter it cannot fail on a message: a value of another type just does not match. */
export function correlationMatcher(filter: CorrelationFilter): (message: RuleMessage) => boolean {
  const fields = CORRELATION_FIELDS.filter((field) => filter[field] !== undefined);
  const properties = Object.entries(filter.applicationProperties ?? {});
  if (fields.length + properties.length === 0) {
    throw new InvalidRuleError('is empty. Give it a property to match, or use the SQL filter "1=1".');
  }
  return (message) =>
    fields.every((field) => message[field] === filter[field]) &&
    properties.every(([name, wanted]) => {
      const value = readUserProperty(message, name);
      return value !== undefined && equal(value, wanted) === true;
    });
}
