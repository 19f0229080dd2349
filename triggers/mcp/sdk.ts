import { loadOptionalPeer } from "../../src/optional-peer.js";

export type Sdk = typeof import("@modelcontextprotocol/server");

export function loadSdk(): Promise<Sdk> {
  return loadOptionalPeer("mcpTrigger", "@modelcontextprotocol/server", () => import("@modelcontextprotocol/server"));
}
