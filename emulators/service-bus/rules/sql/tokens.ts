import { InvalidRuleError } from "../rule.js";

export const MAX_SQL_LENGTH = 1024;

export interface Token {
  readonly kind: "keyword" | "symbol" | "name" | "quotedName" | "parameter" | "string" | "number" | "end";
  /** Keywords are in upper case; strings and quoted names have lost their quotes. */
  readonly text: string;
  /** From 0. */
  readonly offset: number;
}

const KEYWORDS = new Set("AND ESCAPE EXISTS FALSE IN IS LIKE NOT NULL OR REMOVE SET TRUE".split(" "));
const CLOSING_QUOTES: Readonly<Record<string, string>> = { "'": "'", '"': '"', "[": "]" };
const PATTERNS = [
  ["name", /\p{L}[\p{L}\p{Nd}_]*/uy],
  ["parameter", /@[\p{L}\p{Nd}_]+/uy],
  ["number", /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy],
  ["symbol", /<>|!=|<=|>=|[-+*/%=<>(),;.]/y],
] as const;

export function syntaxError(problem: string, offset: number): InvalidRuleError {
  return new InvalidRuleError(`at character ${offset + 1}: ${problem}`);
}

/** A cursor over the tokens of one filter or action. */
export class Tokens {
  readonly #tokens: Token[];
  #index = 0;

  constructor(source: string) {
    if (source.length > MAX_SQL_LENGTH) {
      throw syntaxError(`it has ${source.length} characters, and the most is ${MAX_SQL_LENGTH}.`, MAX_SQL_LENGTH);
    }
    this.#tokens = tokenize(source);
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#index + ahead, this.#tokens.length - 1)]!;
  }

  next(): Token {
    const token = this.peek();
    this.#index++;
    return token;
  }

  /** Takes the next token if it is one of these keywords or symbols. */
  take<Text extends string>(...texts: readonly Text[]): Text | undefined {
    const { kind, text } = this.peek();
    if ((kind !== "keyword" && kind !== "symbol") || !texts.includes(text as Text)) return undefined;
    this.#index++;
    return text as Text;
  }

  expect(text: string): void {
    if (!this.take(text)) throw this.unexpected(`"${text}"`);
  }

  unexpected(expected: string): InvalidRuleError {
    const { kind, text, offset } = this.peek();
    return syntaxError(`expected ${expected}, but found ${kind === "end" ? "the end" : JSON.stringify(text)}.`, offset);
  }
}

function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let offset = 0;
  while (offset < source.length) {
    if (/\s/.test(source[offset]!)) offset++;
    else {
      const [token, end] = readQuoted(source, offset) ?? readPlain(source, offset);
      tokens.push(token);
      offset = end;
    }
  }
  return [...tokens, { kind: "end", text: "", offset }];
}

function readQuoted(source: string, offset: number): [Token, number] | undefined {
  const closing = CLOSING_QUOTES[source[offset]!];
  if (!closing) return undefined;
  let end = source.indexOf(closing, offset + 1);
  while (end !== -1 && source[end + 1] === closing) end = source.indexOf(closing, end + 2);
  if (end === -1) throw syntaxError(`this ${source[offset]} is never closed.`, offset);
  const text = source.slice(offset + 1, end).replaceAll(closing + closing, closing);
  return [{ kind: closing === "'" ? "string" : "quotedName", text, offset }, end + 1];
}

function readPlain(source: string, offset: number): [Token, number] {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = offset;
    const text = pattern.exec(source)?.[0];
    if (text === undefined) continue;
    const upper = text.toUpperCase();
    return [KEYWORDS.has(upper) ? { kind: "keyword", text: upper, offset } : { kind, text, offset }, pattern.lastIndex];
  }
  const character = JSON.stringify(source[offset]);
  throw syntaxError(`${character} is not allowed here. Put a name that contains it in [brackets].`, offset);
}
