import { Agent } from "node:http";
import { connect, type Socket } from "node:net";
import type { ServiceBusAdministrationClientOptions } from "@azure/service-bus";

export interface HttpAddress {
  readonly host: string;
  readonly port: number;
}

/**
 * Before 7.10 the admin client makes only `https:` URLs and drops `additionalPolicies`, but it does use an agent.
 * This one gives it a plain socket, so that no certificate is needed and no check is switched off. It dials the
 * emulator whatever the URL, so that it can never carry a real key across a network in the clear.
 */
class EmulatorAgent extends Agent {
  // Node refuses an agent whose protocol is not the request's, and 7.10 makes `http:` URLs.
  readonly protocol = undefined;
  readonly #address: HttpAddress;

  constructor(address: HttpAddress) {
    super();
    this.#address = address;
  }

  override createConnection(): Socket {
    return connect(this.#address.port, this.#address.host);
  }
}

export function adminClientOptions(address: HttpAddress): ServiceBusAdministrationClientOptions {
  return { agent: new EmulatorAgent(address) };
}
