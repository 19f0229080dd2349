export const STARS = { segment: "~", field: "*", component: ":", subcomponent: "&", repetition: "^" };
export const PLUSES = { segment: "'", field: "+", component: ":" };

/** A segment whose fields follow its code. A field that is text is a plain one with that tag. */
export function segment(code: string, tag: string, fields: (string | object)[], more = {}) {
  return { code, tag, fields: elements("code", ...fields), ...more };
}

export const elements = (...all: (string | object)[]) =>
  all.map((one) => (typeof one === "string" ? { tag: one } : one));
export const many = { maxOccurances: -1 };

export function schemaOf(segments: object[], more = {}) {
  return { name: "Test", delimiters: STARS, includeSegmentCode: false, segments, ...more };
}

export const order = schemaOf([
  segment("HDR", "header", ["id", "buyer"], { minOccurances: 1 }),
  segment("ITM", "items", ["sku", { tag: "count", dataType: "int" }, { tag: "price", dataType: "float" }], many),
]);
export const orderText = "HDR*007*Café Zoë~\nITM*A*2*9.5~\nITM*B*1*20~\n";
export const orderValue = {
  header: { id: "007", buyer: "Café Zoë" },
  items: [
    { sku: "A", count: 2, price: 9.5 },
    { sku: "B", count: 1, price: 20 },
  ],
};

const numbered = (code: string, count: number) =>
  segment(
    code,
    code,
    Array.from({ length: count }, (_, index) => `${code}${index + 1}`),
  );
const level = (header: object, trailer: string) => ({ header: [header], trailer: [numbered(trailer, 2)] });

const claimBody = [
  segment("CLM", "claim", ["id", { tag: "place", components: elements("code", "kind") }], { minOccurances: 1 }),
  segment("NTE", "notes", [{ tag: "texts", repeat: true }], many),
];
export const x12Body = schemaOf(claimBody);
export const x12 = schemaOf(claimBody, {
  envelope: {
    interchange: level(numbered("ISA", 16), "IEA"),
    group: level(numbered("GS", 8), "GE"),
    transaction: level(numbered("ST", 2), "SE"),
  },
});
export const x12Text = `ISA*00*          *00*          *ZZ*SENDER         *ZZ*RECEIVER       *250131*0930*^*00501*000000042*0*T*:~
GS*HC*SENDER*RECEIVER*20250131*0930*7*X*005010~
ST*837*0001~
CLM*A1*11:B~
NTE*one^two~
SE*4*0001~
ST*837*0002~
CLM*A2*12:C~
SE*3*0002~
GE*2*7~
IEA*1*000000042~
`;
export const claims = [
  { claim: { id: "A1", place: { code: "11", kind: "B" } }, notes: [{ texts: ["one", "two"] }] },
  { claim: { id: "A2", place: { code: "12", kind: "C" } } },
];

const composite = (tag: string, ...parts: (string | object)[]) => ({ tag, components: elements(...parts) });
const unb = [composite("syntax", "id", "version"), "from", "to", composite("at", "date", "time"), "reference"];
export const edifact = schemaOf(
  [
    segment("FTX", "note", ["text"]),
    segment("MOA", "amount", [composite("of", "kind", { tag: "value", dataType: "float" })]),
  ],
  {
    delimiters: PLUSES,
    envelope: {
      interchange: level(segment("UNB", "UNB", unb), "UNZ"),
      transaction: level(segment("UNH", "UNH", ["reference", composite("type", "name", "version")]), "UNT"),
    },
  },
);
export const edifactText = `UNB+UNOC:3+SENDER+RECEIVER+250131:0930+R?+1'
UNH+1+INVOIC:D'
FTX+It?'s 2?+2?: why??'
MOA+9:1.234'
UNT+4+1'
UNZ+1+R?+1'
`;
export const invoice = { note: { text: "It's 2+2: why?" }, amount: { of: { kind: "9", value: 1.234 } } };
