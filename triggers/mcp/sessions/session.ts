import type { StandardSchemaV1 } from "@standard-schema/spec";
import { validateSync } from "../../../src/schema/validate.js";

/** What one client's calls share. It lives in this process's memory until the session ends. */
export class Session {
  readonly #id: string;
  readonly #entries = new Map<string, unknown>();

  constructor(id: string) {
    this.#id = id;
  }

  /** The session's id. Without `auth`, whoever knows it can use the session. */
  getSessionId(): string {
    return this.#id;
  }

  /** Keeps the value itself, not a copy. */
  set(key: string, value: unknown): void {
    this.#entries.set(key, value);
  }

  /** The value, or undefined if there is none. */
  get(key: string): unknown {
    return this.#entries.get(key);
  }

  /** The value, checked and typed by a schema. A missing one is undefined, so `.default(...)` fills it in. */
  getWithType<Value>(key: string, schema: StandardSchemaV1<unknown, Value>): Value {
    return validateSync(schema, this.get(key), { subject: `session value ${JSON.stringify(key)}` });
  }

  /** Whether the key has been set. */
  hasKey(key: string): boolean {
    return this.#entries.has(key);
  }

  /** Forgets one value, if it is there. */
  remove(key: string): void {
    this.#entries.delete(key);
  }

  /** The keys, in the order in which they were first set. */
  keys(): string[] {
    return [...this.#entries.keys()];
  }

  /** Forgets every value. */
  clear(): void {
    this.#entries.clear();
  }
}
