/** A record schema from the type of each field, or from `{ type, default, aliases }` under `field`. */
export function record(name: string, fields: Record<string, unknown>) {
  return {
    type: "record",
    name,
    fields: Object.entries(fields).map(([key, type]) => ({ name: key, ...(Object(type).field ?? { type }) })),
  };
}

export const arrayOf = (items: unknown) => ({ type: "array", items });
export const mapOf = (values: unknown) => ({ type: "map", values });
export const logical = (type: string, logicalType: string, more = {}) => ({ type, logicalType, ...more });
export const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
