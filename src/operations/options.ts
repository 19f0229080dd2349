import { z } from "zod";
import { httpShape } from "../http/options.js";
import type { HttpOptions } from "../http/route.js";

/** Where `/health/live`, `/health/ready` and `/metrics` are served. A trigger's port can be shared. */
export type OperationsOptions = HttpOptions;

export const operationsSchema = z.strictObject(httpShape);
