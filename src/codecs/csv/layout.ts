import { InvalidPayloadError } from "../../errors.js";
import type { TextSettings } from "./options.js";
import { countNamed, type Field } from "./row-plan.js";
import { type Dialect, isBlank, type Row, RowSplitter } from "./splitter.js";

/** How much of the start of a file is searched for its delimiter and header. */
export const SAMPLE_LENGTH = 64 * 1024;
const SAMPLE_ROWS = 50;

const DELIMITERS = [",", ";", "\t", "|"];
/** Where two fit equally, the comma is the likelier to be part of a value. */
const RAREST_IN_VALUES = ["\t", ";", ",", "|"];
const EXCEL_HINT = /^"?sep=([^\r\n"])"?[\r\n]/i;
const LOOKS_LIKE_DATA = /^\s*[+-]?\d[\d\s.,:/-]*$/;

interface Reading {
  readonly delimiter: string;
  readonly rows: readonly Row[];
  /** The index of the header in `rows`. */
  readonly start: number;
}

/**
 * Works out from the start of a file how to split it so that its first row is the header. Gives undefined when
 * more text is needed.
 */
export function findDialect(
  text: string,
  last: boolean,
  fields: readonly Field[],
  settings: TextSettings,
): Dialect | undefined {
  const { header, customHeaders, skipLines } = settings;
  const hinted = EXCEL_HINT.exec(text)?.[1];
  const from = (firstLine: number): Dialect["skipLines"] =>
    firstLine === 1 ? skipLines : (line) => line < firstLine || skipLines?.(line) === true;
  const firstLine = Math.max(hinted ? 2 : 1, (header || 0) + 1);
  const known = settings.delimiter ?? hinted;
  const sampleOf = (delimiter: string): Reading => ({
    delimiter,
    rows: sampleRows(text, last, { ...settings, delimiter, skipLines: from(firstLine), trim: false }),
    start: 0,
  });
  const readings: Reading[] = [];
  const hasHeader = header !== null && header !== false;
  const named = hasHeader && !customHeaders ? fields : [];
  let best: Reading | undefined;
  let mostNamed = 0;
  for (const delimiter of known ? [known] : DELIMITERS.filter((one) => one === "," || text.includes(one))) {
    const reading = sampleOf(delimiter);
    readings.push(reading);
    for (const [start, { cells }] of reading.rows.slice(0, header === undefined ? undefined : 1).entries()) {
      if (mostNamed === named.length) break;
      const count = countNamed(named, cells);
      if (count > mostNamed) [best, mostNamed] = [{ ...reading, start }, count];
    }
    if (best && mostNamed === named.length) break;
  }

  const isSure = (best && mostNamed === named.length) || (known !== undefined && header !== undefined);
  const rowsSeen = Math.max(...readings.map(({ rows }) => rows.length));
  const reading = best ?? byShape(readings, header === undefined, hasHeader);
  const hasEnough = isSure ? reading.rows.length > reading.start + 1 : rowsSeen === SAMPLE_ROWS;
  const isFull = text.length >= SAMPLE_LENGTH + (rowsSeen === 0 ? settings.maxRowLength : 0);
  if (!last && !hasEnough && !isFull) return undefined;

  const { delimiter, rows, start } = reading;
  // With a title there may be lines that are no CSV at all; without one, such lines are errors.
  const headerLine = best || start > 0 ? rows[start]!.line : firstLine;
  const trim = settings.trim ?? isSpacedOut(text, delimiter, rows[start]);
  return { ...settings, delimiter, trim, skipLines: from(headerLine) };
}

function sampleRows(text: string, last: boolean, dialect: Dialect): Row[] {
  const splitter = new RowSplitter(dialect);
  splitter.write(text, last);
  const rows: Row[] = [];
  for (let errors = 0; rows.length < SAMPLE_ROWS && errors < 5;) {
    try {
      const row = splitter.next();
      if (!row) break;
      rows.push(row);
    } catch (error) {
      if (!(error instanceof InvalidPayloadError)) throw error;
      if (!splitter.recover()) break;
      errors++;
    }
  }
  return rows;
}

/** With no names to look for, the delimiter is the one that gives the most rows of one width. */
function byShape(readings: readonly Reading[], mayHaveTitle: boolean, hasHeader: boolean): Reading {
  const tables = readings.flatMap((reading) => {
    const { width, count } = usualWidth(reading.rows);
    const start = mayHaveTitle ? countTitleRows(reading.rows, width) : 0;
    const isTable = (reading.rows[start]?.cells.length ?? 0) > 1 && (hasHeader || count * 2 > reading.rows.length);
    return isTable ? [{ ...reading, start, count }] : [];
  });
  const rarity = ({ delimiter }: Reading): number => RAREST_IN_VALUES.indexOf(delimiter);
  return tables.toSorted((a, b) => b.count - a.count || rarity(a) - rarity(b))[0] ?? readings[0]!;
}

function usualWidth(rows: readonly Row[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  let usual = { width: 1, count: 0 };
  for (const { length: width } of rows.map((row) => row.cells)) {
    const count = (counts.get(width) ?? 0) + 1;
    counts.set(width, count);
    if (width > 1 && count >= usual.count) usual = { width, count };
  }
  return usual;
}

/** Short rows are a title only on good evidence. Otherwise the first is the header, and the wider rows are errors. */
function countTitleRows(rows: readonly Row[], width: number): number {
  const filled = ({ cells }: Row): number => cells.findLastIndex((cell) => !isBlank(cell)) + 1;
  const fullWidth = Math.min(width, Math.max(...rows.map(filled)));
  const start = rows.findIndex((row) => filled(row) >= fullWidth);
  const [above, header, below] = [rows[start - 1], rows[start], rows[start + 1]];
  if (!above || !header || header.cells.some((cell) => LOOKS_LIKE_DATA.test(cell))) return 0;
  if (header.line > above.line + 1) return start;
  const isLoneText = rows.slice(0, start).every((row) => filled(row) === 1 || filled(row) * 2 <= fullWidth);
  return isLoneText && (fullWidth > 2 || below?.cells.some((cell) => LOOKS_LIKE_DATA.test(cell))) ? start : 0;
}

/** Whether the file is typed as `id, name, price`. */
function isSpacedOut(text: string, delimiter: string, header: Row | undefined): boolean {
  const names = header?.cells.slice(1) ?? [];
  const isSpaced = (name: string): boolean => name.startsWith(" ") || text.includes(`${delimiter} "${name}"`);
  return names.some((name) => name.startsWith(" ")) && names.every(isSpaced);
}
