export * from "./apply-rules.js";
export * from "./compile-rule.js";
export * from "./rule-message.js";
export * from "./rule.js";
export { Guid, type RuleValue, TimeSpan } from "./values.js";
