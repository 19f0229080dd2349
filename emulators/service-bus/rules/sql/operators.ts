import { RuleEvaluationError } from "../rule.js";
import { equal, isNumeric, order, type RuleValue, TimeSpan, toText, typeName } from "../values.js";
import type { ArithmeticOperator, ComparisonOperator } from "./syntax.js";

// Service Bus binds its operators as C# does: a pair of types that C# refuses is an error, never a conversion.

/** A property's limit. Without it, an action that doubles a string in each statement would exhaust memory. */
const MAX_STRING_LENGTH = 32 * 1024;

export function compare(operator: ComparisonOperator, left: RuleValue, right: RuleValue): boolean {
  if (operator === "=" || operator === "<>" || operator === "!=") {
    return (equal(left, right) ?? mismatch(operator, left, right)) === (operator === "=");
  }
  const difference = order(left, right) ?? mismatch(operator, left, right);
  if (operator === "<") return difference < 0;
  if (operator === ">") return difference > 0;
  return operator === "<=" ? difference <= 0 : difference >= 0;
}

export function applySign(operator: "+" | "-", operand: RuleValue): RuleValue {
  if (operand instanceof TimeSpan) return operator === "+" ? operand : new TimeSpan(-operand.milliseconds);
  if (!isNumeric(operand)) return mismatch(operator, operand);
  return calculate("*", operand, operator === "+" ? 1n : -1n);
}

export function calculate(operator: ArithmeticOperator, left: RuleValue, right: RuleValue): RuleValue {
  if (typeof left === "bigint" && typeof right === "bigint") return BigInt.asIntN(64, onLongs(operator, left, right));
  if (isNumeric(left) && isNumeric(right)) return onDoubles(operator, Number(left), Number(right));
  if (operator === "+" && (typeof left === "string" || typeof right === "string")) return join(left, right);
  return onTimes(operator, left, right) ?? mismatch(operator, left, right);
}

function onLongs(operator: ArithmeticOperator, left: bigint, right: bigint): bigint {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  if (operator === "*") return left * right;
  if (right === 0n) throw new RuleEvaluationError("an integer was divided by zero.");
  return operator === "/" ? left / right : left % right;
}

function onDoubles(operator: ArithmeticOperator, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  if (operator === "*") return left * right;
  return operator === "/" ? left / right : left % right;
}

function onTimes(operator: ArithmeticOperator, left: RuleValue, right: RuleValue): RuleValue | undefined {
  if (operator === "-" && left instanceof Date && right instanceof Date) {
    return new TimeSpan(left.getTime() - right.getTime());
  }
  if ((operator !== "+" && operator !== "-") || !(right instanceof TimeSpan)) return undefined;
  if (left instanceof TimeSpan) return new TimeSpan(onDoubles(operator, left.milliseconds, right.milliseconds));
  if (!(left instanceof Date)) return undefined;
  const date = new Date(onDoubles(operator, left.getTime(), right.milliseconds));
  if (Number.isNaN(date.getTime())) throw new RuleEvaluationError("a date is out of range.");
  return date;
}

function join(left: RuleValue, right: RuleValue): string {
  const text = (toText(left) ?? mismatch("+", left, right)) + (toText(right) ?? mismatch("+", left, right));
  if (text.length <= MAX_STRING_LENGTH) return text;
  throw new RuleEvaluationError(`a string grew past ${MAX_STRING_LENGTH} characters.`);
}

export function mismatch(operator: string, ...operands: RuleValue[]): never {
  throw new RuleEvaluationError(`"${operator}" cannot be applied to ${operands.map(typeName).join(" and ")}.`);
}
