import { randomUUID } from "node:crypto";
import { readUserProperty } from "../properties.js";
import type { RuleMessage } from "../rule-message.js";
import { Guid, type RuleValue } from "../values.js";
import { likeMatcher } from "./like.js";
import { applySign, calculate, compare, mismatch } from "./operators.js";
import type { Expression, Like, Predicate } from "./syntax.js";

/** `undefined` is SQL's "unknown", which selects no message and is not made true by NOT. */
type Truth = boolean | undefined;

export function test(node: Predicate, message: RuleMessage): Truth {
  switch (node.kind) {
    case "not": {
      const truth = test(node.operand, message);
      return truth === undefined ? undefined : !truth;
    }
    case "and":
    case "or": {
      const decisive = node.kind === "or";
      const left = test(node.left, message);
      if (left === decisive) return decisive;
      const right = test(node.right, message);
      return right === decisive || left !== undefined ? right : undefined;
    }
    case "comparison": {
      const left = evaluate(node.left, message);
      const right = evaluate(node.right, message);
      return left == null || right == null ? undefined : compare(node.operator, left, right);
    }
    case "isNull":
      return evaluate(node.operand, message) == null;
    case "exists":
      return evaluate(node.operand, message) !== undefined;
    case "in":
      return testIn(evaluate(node.operand, message), node.list, message);
    case "like":
      return testLike(node, message);
  }
}

/** `undefined` for a property that the message lacks, and for whatever is worked out from one or from a null. */
export function evaluate(node: Expression, message: RuleMessage): RuleValue | undefined {
  switch (node.kind) {
    case "constant":
      return node.value;
    case "user":
      return readUserProperty(message, node.name);
    case "system":
      return node.property.read(message);
    case "newid":
      return new Guid(randomUUID());
    case "lookup": {
      const name = evaluate(node.name, message);
      if (name == null) return undefined;
      return typeof name === "string" ? readUserProperty(message, name) : mismatch("property()", name);
    }
    case "sign": {
      const operand = evaluate(node.operand, message);
      return operand == null ? undefined : applySign(node.operator, operand);
    }
    case "arithmetic": {
      const left = evaluate(node.left, message);
      const right = evaluate(node.right, message);
      return left == null || right == null ? undefined : calculate(node.operator, left, right);
    }
  }
}

function testIn(value: RuleValue | undefined, list: readonly Expression[], message: RuleMessage): Truth {
  if (value == null) return undefined;
  let truth: Truth = false;
  for (const item of list) {
    const candidate = evaluate(item, message);
    if (candidate == null) truth = undefined;
    else if (compare("=", value, candidate)) return true;
  }
  return truth;
}

function testLike(node: Like, message: RuleMessage): Truth {
  const text = evaluate(node.operand, message);
  const pattern = evaluate(node.pattern, message);
  const escape = node.escape && evaluate(node.escape, message);
  if (text == null || pattern == null || (node.escape && escape == null)) return undefined;
  if (typeof text !== "string") return mismatch("LIKE", text);
  return (node.matcher ?? likeMatcher(pattern, escape))(text);
}
