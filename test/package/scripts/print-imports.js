// Imports an entry point of the built package, and prints each import that the package's own files make on the way.
import { writeSync } from "node:fs";
import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

const dist = new URL("../../../dist/", import.meta.url).href;

export async function resolve(specifier, context, next) {
  const resolved = await next(specifier, context);
  if (resolved.url.startsWith(dist)) writeSync(1, `./${resolved.url.slice(dist.length)}\n`);
  else if (context.parentURL?.startsWith(dist) && !specifier.startsWith("node:")) writeSync(1, `${specifier}\n`);
  return resolved;
}

// Node runs the hook above in a thread of its own, which loads this file again.
if (isMainThread) {
  register(import.meta.url);
  await import(process.argv[2]);
}
