import { Fault, within } from "../binary/fault.js";
import { encodedDefault } from "../schema/defaults.js";
import type { AvroType, CollectionType, RecordType } from "../schema/types.js";
import { scalarWriter, type Writer, writeText, wrongKind } from "./scalars.js";
import { shapeOf, unionWriter, wrappedUnionWriter } from "./unions.js";

/** Builds the function that checks a value against a type and writes it. */
export function compileWriter(root: AvroType, wrapUnions: boolean): Writer {
  const records = new Map<RecordType, Writer>();
  const compile = (type: AvroType): Writer => {
    switch (type.kind) {
      case "record":
        if (!records.has(type)) records.set(type, recordWriter(type, compile));
        return records.get(type)!;
      case "array":
      case "map":
        return collectionWriter(type, compile(type.element));
      case "union":
        return (wrapUnions ? wrappedUnionWriter : unionWriter)(type, type.branches.map(compile));
      default:
        return scalarWriter(type);
    }
  };
  return compile(root);
}

function recordWriter(type: RecordType, compile: (type: AvroType) => Writer): Writer {
  const names = new Set(type.fields.map(({ name }) => name));
  // Compiled on first use, which lets a schema refer to itself.
  let writers: Writer[] | undefined;
  return (output, value) => {
    if (!isObject(value) || value instanceof Map) throw wrongKind(type, value);
    const stray = Object.keys(value).find((key) => !names.has(key) && value[key] !== undefined);
    if (stray !== undefined) throw new Fault(`record ${type.name} has no field "${stray}", so its value would be lost`);
    writers ??= type.fields.map((field) => compile(field.type));
    output.enter();
    for (const [index, field] of type.fields.entries()) {
      const item = field.name in Object.prototype && !Object.hasOwn(value, field.name) ? undefined : value[field.name];
      try {
        if (item === undefined && field.fallback !== undefined) output.raw(encodedDefault(field));
        else writers[index]!(output, item);
      } catch (error) {
        throw within(field.name, error);
      }
    }
    output.leave();
  };
}

function collectionWriter(type: CollectionType, writeItem: Writer): Writer {
  return (output, value) => {
    const entries = entriesOf(type, value);
    output.enter();
    if (entries.length > 0) output.long(entries.length);
    for (const [key, item] of entries) {
      try {
        if (typeof key === "string") writeText(output, key);
        writeItem(output, item);
      } catch (error) {
        throw within(key, error);
      }
    }
    output.long(0);
    output.leave();
  };
}

function entriesOf(type: CollectionType, value: unknown): [string | number, unknown][] {
  if (type.kind === "array" && Array.isArray(value)) return [...value.entries()];
  // A Set or a Promise has no keys of its own, and would be written as an empty map.
  if (type.kind === "map" && Object.prototype.toString.call(value) === "[object Object]" && isObject(value)) {
    return Object.entries(value);
  }
  if (type.kind === "array" || !(value instanceof Map)) throw wrongKind(type, value);
  if ([...value.keys()].some((key) => typeof key !== "string")) throw new Fault("the keys of a map must be text");
  return [...(value as Map<string, unknown>)];
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && shapeOf(value) === "object";
}
