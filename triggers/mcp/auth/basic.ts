import { timingSafeEqual } from "node:crypto";
import type { BasicAuthOptions } from "../options/auth.js";
import { digest, type Verifier } from "./identity.js";

export function basicVerifier({ users }: BasicAuthOptions): Verifier {
  const known = users.map((user) => ({ ...user, expected: digest(`${user.username}:${user.password}`) }));
  return (credentials) => {
    const given = digest(Buffer.from(credentials, "base64"));
    // Every user is compared, so that the time taken does not tell which names exist.
    const [user] = known.filter(({ expected }) => timingSafeEqual(expected, given));
    return user && { scheme: "basic", subject: user.username, scopes: user.scopes ?? [], claims: {} };
  };
}
