import { RuleEvaluationError } from "../rule.js";
import { type RuleValue, typeName } from "../values.js";
import { MAX_SQL_LENGTH } from "./tokens.js";

export type LikeMatcher = (text: string) => boolean;

/**
 * The runs between `%` signs have fixed lengths, so each can take its first match and none is ever revisited.
 * One regular expression for the whole pattern could backtrack for years.
 */
export function likeMatcher(pattern: RuleValue, escape: RuleValue | undefined): LikeMatcher {
  const [head, ...middle] = splitIntoRuns(pattern, escape) as [string[], ...string[][]];
  const tail = middle.pop();
  const matchesHead = anchored(head);
  if (!tail) return (text) => text.length === head.length && matchesHead(text, 0);

  const matchesTail = anchored(tail);
  const searches = middle.map((run) => new RegExp(run.join(""), "gs"));
  return (text) => {
    if (!matchesHead(text, 0)) return false;
    let offset = head.length;
    for (const search of searches) {
      search.lastIndex = offset;
      if (!search.test(text)) return false;
      offset = search.lastIndex;
    }
    const tailOffset = text.length - tail.length;
    return tailOffset >= offset && matchesTail(text, tailOffset);
  };
}

function anchored(run: string[]): (text: string, offset: number) => boolean {
  const expression = new RegExp(run.join(""), "ys");
  return (text, offset) => {
    expression.lastIndex = offset;
    return expression.test(text);
  };
}

/** Each run is a list of regular expressions for one character. */
function splitIntoRuns(pattern: RuleValue, escape: RuleValue | undefined): string[][] {
  if (typeof pattern !== "string") throw new RuleEvaluationError(`LIKE needs a string, not a ${typeName(pattern)}.`);
  if (pattern.length > MAX_SQL_LENGTH) {
    throw new RuleEvaluationError(`a LIKE pattern holds at most ${MAX_SQL_LENGTH} characters.`);
  }
  if (escape !== undefined && (typeof escape !== "string" || escape.length !== 1)) {
    throw new RuleEvaluationError("ESCAPE needs a string of one character.");
  }
  const runs: string[][] = [[]];
  for (let index = 0; index < pattern.length; index++) {
    const escaped = pattern[index] === escape;
    if (escaped && ++index === pattern.length) {
      throw new RuleEvaluationError("a LIKE pattern cannot end with its escape character.");
    }
    if (!escaped && pattern[index] === "%") runs.push([]);
    else if (!escaped && pattern[index] === "_") runs.at(-1)!.push(".");
    else runs.at(-1)!.push(`\\u${pattern.charCodeAt(index).toString(16).padStart(4, "0")}`);
  }
  return runs;
}
