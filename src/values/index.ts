export { Decimal } from "./decimal.js";
export { decimal, type DecimalOptions, int64 } from "./schemas.js";
