import { parse, stringify } from "node:querystring";

const BASE = /^(https?):\/\/(\[[^\]]*\]|[^/:]*)(:\d+)?(.*)$/;

/** The ways in which Twilio may have written the URL that it signed. All of them name the same resource. */
export function urlSpellings(base: string, target: string): string[] {
  const [, scheme, host, port, prefix] = BASE.exec(base) ?? [];
  const ports = [port ?? (scheme === "https" ? ":443" : ":80"), ""];
  const queryAt = target.includes("?") ? target.indexOf("?") : target.length;
  const [path, query] = [target.slice(0, queryAt), target.slice(queryAt)];
  // A URL that ends at its host, or at the prefix that a proxy strips, arrives as "/".
  const paths = path === "/" ? [path, ""] : [path];
  const queries = [query, query.replaceAll("'", "%27"), query.replaceAll("%27", "'")];
  // Twilio's own library also accepts a query that was decoded and encoded again.
  if (query.length > 1) queries.push(`?${stringify(parse(query.slice(1), "&", "=", { maxKeys: 0 }))}`);
  const spellings = ports.flatMap((withPort) =>
    paths.flatMap((withPath) => queries.map((rest) => `${scheme}://${host}${withPort}${prefix}${withPath}${rest}`)),
  );
  return [...new Set(spellings)];
}
