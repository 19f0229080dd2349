// Control characters can move the cursor or retitle the window, and the marks of direction can reorder a line.
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;
const UNSAFE_BUT_LINES = /\r\n|(?![\n\t])[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", "\r\n": "\n" };

/** Text that a terminal can only show. The escapes are JSON's, so JSON stays valid. */
export function printable(text: string, { keepLines = false } = {}): string {
  return text.replace(
    keepLines ? UNSAFE_BUT_LINES : UNSAFE,
    (found) => SHORT_ESCAPES[found] ?? `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Such as "1 message" or "2,000 messages". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
