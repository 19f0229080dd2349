import type { JsonSchemaType } from "@modelcontextprotocol/server";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { z } from "zod";
import { messageOf } from "../../../src/errors.js";
import type { Sdk } from "../sdk.js";
import { unusableSchema } from "./describe.js";
import { type AnyTool, isStandardSchema } from "./tool.js";

type Validator = StandardSchemaV1.Props["validate"];

export function toValidator(sdk: Sdk, option: string, schema: AnyTool["schema"]): Validator | undefined {
  if (!schema) return undefined;
  if (isStandardSchema(schema)) return "_zod" in schema ? zodValidator(schema as z.ZodType) : validatorOf(schema);
  try {
    return validatorOf(sdk.fromJsonSchema(schema as JsonSchemaType));
  } catch (error) {
    throw unusableSchema(option, `it is not a valid JSON Schema (${messageOf(error)}).`);
  }
}

function validatorOf(schema: StandardSchemaV1): Validator {
  return (value) => schema["~standard"].validate(value);
}

// Zod's standard interface runs an async check twice and drops the first promise, whose rejection ends the process.
function zodValidator(schema: z.ZodType): Validator {
  return async (value) => {
    const { success, data, error } = await z.safeParseAsync(schema, value);
    return success ? { value: data } : { issues: error.issues };
  };
}
