import { refuse } from "./api-error.js";

type Refusals = Readonly<Record<string, readonly [code: number, reason: string]>>;

const INVALID = "is not a valid phone number";
const NO_PERMISSION = "is in a region that this account has no permission for";

/** The numbers with which Twilio's test credentials provoke each error. */
const TEST_NUMBERS = {
  message: {
    From: {
      "+15005550001": [21212, INVALID],
      "+15005550007": [21606, "is not an SMS-capable number of this account"],
      "+15005550008": [21611, "has too many messages queued"],
    },
    To: {
      "+15005550001": [21211, INVALID],
      "+15005550002": [21612, "cannot be reached from this sender"],
      "+15005550003": [21408, NO_PERMISSION],
      "+15005550004": [21610, "has unsubscribed"],
      "+15005550009": [21614, "cannot receive SMS"],
    },
  },
  call: {
    From: { "+15005550001": [21212, INVALID] },
    To: {
      "+15005550001": [21217, INVALID],
      "+15005550002": [21214, "cannot be reached"],
      "+15005550003": [21215, NO_PERMISSION],
      "+15005550004": [21216, "is blocked for this account"],
    },
  },
} satisfies Record<string, Record<"From" | "To", Refusals>>;

export function refuseTestNumbers(kind: "message" | "call", from: string, to: string): void {
  for (const [name, number] of [["From", from] as const, ["To", to] as const]) {
    const refusals: Refusals = TEST_NUMBERS[kind][name];
    const refusal = Object.hasOwn(refusals, number) && refusals[number];
    if (refusal) refuse(refusal[0], `The '${name}' number ${number} ${refusal[1]}.`);
  }
}
