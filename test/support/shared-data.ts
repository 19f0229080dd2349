import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The path of a public data set beside the checkout, or undefined: a test that needs it then skips. */
export function sharedData(name: string) {
  const path = fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
  return existsSync(path) ? path : undefined;
}
