import { z } from "zod";
import { compileRule } from "./compile-rule.js";
import { CORRELATION_FIELDS, type CorrelationField, InvalidRuleError, type Rule } from "./rule.js";
import { Guid, TimeSpan } from "./values.js";

/** What clients in other languages can put in a rule, infinities included. */
const wireValueSchema = z.custom<Guid | TimeSpan | Uint8Array | number>(
  (value) => typeof value === "number" || [Guid, TimeSpan, Uint8Array].some((type) => value instanceof type),
);

const valuesSchema = z.record(
  z.string(),
  z.union([z.string(), z.bigint(), z.boolean(), z.date(), z.null(), wireValueSchema], {
    error: "expected a string, number, bigint, boolean, Date or null",
  }),
);

const sqlSchema = z.strictObject({ sqlExpression: z.string(), sqlParameters: valuesSchema.optional() });

const correlationFields = Object.fromEntries(CORRELATION_FIELDS.map((field) => [field, z.string().optional()]));

const correlationSchema = z.strictObject({
  ...(correlationFields as Record<CorrelationField, z.ZodOptional<z.ZodString>>),
  applicationProperties: valuesSchema.optional(),
});

/** A rule in the emulator's options. It is compiled too, so that bad SQL is reported with the other problems. */
export const ruleSchema: z.ZodType<Rule, Rule> = z
  .strictObject({ name: z.string(), filter: z.union([correlationSchema, sqlSchema]), action: sqlSchema.optional() })
  .check((context) => {
    if (context.issues.length > 0) return;
    try {
      compileRule(context.value);
    } catch (error) {
      if (!(error instanceof InvalidRuleError)) throw error;
      context.issues.push({ code: "custom", message: error.message, input: context.value });
    }
  });
