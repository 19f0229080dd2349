import { withoutEndSlash } from "./public-url.js";

export type Route = "events" | "voice";

/** The two paths that a trigger serves. Either may end in a slash. */
export class Routes {
  readonly events: string;
  readonly voice: string;
  readonly #byPath: ReadonlyMap<string, Route>;

  constructor(path: string) {
    const prefix = withoutEndSlash(path);
    this.events = path;
    this.voice = `${prefix}/voice`;
    this.#byPath = new Map([
      [prefix, "events"],
      [`${prefix}/`, "events"],
      [path, "events"],
      [this.voice, "voice"],
      [`${this.voice}/`, "voice"],
    ]);
  }

  match(target: string): Route | undefined {
    const queryAt = target.indexOf("?");
    return this.#byPath.get(queryAt === -1 ? target : target.slice(0, queryAt));
  }
}
