import type { StandardSchemaV1 } from "@standard-schema/spec";
import { z } from "zod";
import { isZodSchema, perSchema } from "./introspect.js";

type Result<T> = StandardSchemaV1.Result<T>;

/**
 * Runs a schema, and gives a promise only if it has to. zod's own Standard Schema method tries without waiting first,
 * and drops the promise of an asynchronous refinement: that runs twice, and if it rejects the process ends.
 */
export function checkOnce<T>(schema: StandardSchemaV1<unknown, T>, value: unknown): Result<T> | Promise<Result<T>> {
  if (!isZodSchema(schema) || !mayWait(schema)) return schema["~standard"].validate(value);
  const context = { async: true };
  const finish = ({ value: output, issues }: z.core.ParsePayload): Result<T> =>
    issues.length === 0
      ? { value: output as T }
      : { issues: issues.map((issue) => z.core.util.finalizeIssue(issue, context, z.core.config())) };
  const payload = schema._zod.run({ value, issues: [] }, context);
  return payload instanceof Promise ? payload.then(finish) : finish(payload);
}

/** Only a user's own code can wait. A schema with none keeps zod's compiled path, which is faster. */
const mayWait = perSchema((schema) => callsUserCode(schema, new Set()));

function callsUserCode(part: unknown, seen: Set<unknown>): boolean {
  if (typeof part !== "object" || part === null || seen.has(part)) return false;
  seen.add(part);
  if (!isZodSchema(part)) return Object.values(part).some((inner) => callsUserCode(inner, seen));
  const def: Record<string, unknown> = part._zod.def as never;
  if (def.transform || def.check === "custom" || def.type === "lazy" || def.type === "promise") return true;
  // Reading a default would call the function that makes it.
  return Object.keys(def).some((name) => name !== "defaultValue" && callsUserCode(def[name], seen));
}
