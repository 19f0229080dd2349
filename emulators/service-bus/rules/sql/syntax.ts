import type { SystemProperty } from "../properties.js";
import type { RuleValue } from "../values.js";
import type { LikeMatcher } from "./like.js";

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";
export type ComparisonOperator = "=" | "<>" | "!=" | "<" | "<=" | ">" | ">=";

export type Property =
  { readonly kind: "system"; readonly property: SystemProperty } | { readonly kind: "user"; readonly name: string };

export type Expression =
  | Property
  | { readonly kind: "constant"; readonly value: RuleValue }
  | { readonly kind: "newid" }
  | { readonly kind: "lookup"; readonly name: Expression }
  | { readonly kind: "sign"; readonly operator: "+" | "-"; readonly operand: Expression }
  | {
      readonly kind: "arithmetic";
      readonly operator: ArithmeticOperator;
      readonly left: Expression;
      readonly right: Expression;
    };

export interface Like {
  readonly kind: "like";
  readonly operand: Expression;
  readonly pattern: Expression;
  readonly escape: Expression | undefined;
  /** Made once, when the pattern and the escape are constants. */
  readonly matcher: LikeMatcher | undefined;
}

export type Predicate =
  | Like
  | { readonly kind: "not"; readonly operand: Predicate }
  | { readonly kind: "and" | "or"; readonly left: Predicate; readonly right: Predicate }
  | {
      readonly kind: "comparison";
      readonly operator: ComparisonOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: "isNull" | "exists"; readonly operand: Expression }
  | { readonly kind: "in"; readonly operand: Expression; readonly list: readonly Expression[] };

export type Statement =
  | { readonly kind: "set"; readonly target: Property; readonly value: Expression }
  | { readonly kind: "remove"; readonly name: string };

const PREDICATE_KINDS = new Set(["like", "not", "and", "or", "comparison", "isNull", "exists", "in"]);

export function isPredicate(node: Predicate | Expression): node is Predicate {
  return PREDICATE_KINDS.has(node.kind);
}
