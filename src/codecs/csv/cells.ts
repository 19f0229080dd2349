import { parseBase64, STANDARD_READERS, type TextReader, textReader } from "../../schema/from-text.js";
import { isNullable, kindOf, kindsOf, literalsOf, unwrap, type ZodSchema } from "../../schema/introspect.js";
import { toText } from "../../schema/to-text.js";
import { parseBigInt, parseDecimal, parseNumber, ValueError } from "../../values/numbers.js";
import { Evidence } from "./convention.js";
import { dateReader } from "./dates.js";
import { type DateOrder, type DecimalMark, habitsOf } from "./locale.js";
import { numberNormaliser } from "./numbers.js";
import type { RowSettings } from "./options.js";
import { isBlank } from "./splitter.js";

/** Gives the input for a field's schema, undefined for an absent value, or an `Undecided`. */
export type CellReader = (cell: unknown) => unknown;

/** Makes the readers for the columns of one file, which share what they learn of its numbers and dates. */
export class CellReaders {
  /** Set when no more evidence can be waited for, in a file where a decimal point is the norm. */
  assumePoint = false;
  readonly #nilValue: string;
  readonly #decimalMarks: Evidence<DecimalMark>;
  readonly #dateOrders: Evidence<DateOrder>;

  constructor({ locale, dateOrder, nilValue }: RowSettings) {
    const habits = locale === undefined ? undefined : habitsOf(locale);
    this.#nilValue = nilValue ?? "";
    this.#decimalMarks = new Evidence(habits?.decimalMark);
    this.#dateOrders = new Evidence(dateOrder ?? habits?.dateOrder);
  }

  forColumn(schema: ZodSchema): CellReader {
    const nilValue = this.#nilValue;
    const read = this.#textReader(schema);
    const { optional } = unwrap(schema);
    const nullable = isNullable(schema);
    const kinds = kindsOf(schema);
    const takesAnything = kinds.has("unknown");
    const takesText = takesAnything || kinds.has("string");
    const onlyText = kindOf(schema) === "string";
    const keepsBlanks = takesText && literalsOf(schema) === undefined;
    const nothing = (): null | undefined => {
      if (nullable || (takesAnything && !optional)) return null;
      if (optional) return undefined;
      throw new ValueError("the cell has no value. Fill it in, or make the field optional or nullable");
    };
    return (cell) => {
      if (typeof cell !== "string") {
        if (cell == null) return cell === undefined && (optional || takesAnything) ? undefined : nothing();
        return onlyText ? toText(cell) : cell;
      }
      if (nilValue !== "" && cell.trim() === nilValue) return nothing();
      if (keepsBlanks ? cell !== "" : !isBlank(cell)) return read(cell);
      return takesText && (nilValue === "" ? !nullable && !optional : keepsBlanks) ? cell : nothing();
    };
  }

  #textReader(schema: ZodSchema): TextReader {
    const words = literalsOf(schema);
    if (words?.every((word) => typeof word === "string")) return (text) => (words.includes(text) ? text : text.trim());
    if (kindOf(schema) === "string") return (text) => text;
    const normalise = numberNormaliser(this.#decimalMarks, () => this.assumePoint);
    const numeric =
      (parse: TextReader): TextReader =>
      (text) => {
        const plain = normalise(text);
        return typeof plain === "string" ? parse(plain) : plain;
      };
    return textReader(schema, {
      ...STANDARD_READERS,
      number: numeric(parseNumber),
      bigint: numeric(parseBigInt),
      decimal: numeric(parseDecimal),
      date: dateReader(this.#dateOrders),
      bytes: parseBase64,
    });
  }
}
