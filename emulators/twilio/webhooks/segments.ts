const GSM_BASIC = /^[\n\r -Z_a-z£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà]$/;
/** These take an escape and so count twice. */
const GSM_EXTENDED = "\f^{}\\[~]|€";

/** How many SMS segments a text takes: 160 GSM-7 or 70 UCS-2 units in one, and 153 or 67 in each of several. */
export function countSegments(text: string): number {
  let septets = 0;
  for (const character of text) {
    if (GSM_BASIC.test(character)) septets += 1;
    else if (GSM_EXTENDED.includes(character)) septets += 2;
    else return text.length <= 70 ? 1 : Math.ceil(text.length / 67);
  }
  return septets <= 160 ? 1 : Math.ceil(septets / 153);
}
