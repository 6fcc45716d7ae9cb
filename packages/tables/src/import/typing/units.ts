const CURRENCY_CODES = new Set(Intl.supportedValuesOf("currency"));
const CURRENCY_WORD = /^(?:\p{L}{0,3}\p{Sc}|usd|eur|gbp|kr|zł|kč|lei|лв|руб|грн|s?fr|rs|rp|tl|元|円|원)$/iu;
/** These also start ordinary names, such as TOP 10 and PHP 8. */
const ALSO_WORD = /^(?:ALL|AMD|BOB|CUP|GEL|MAD|MOP|PEN|PHP|SOS|TOP|TRY|RM|R|FR|RS|TL)$/;
const SIGNS: Record<string, string> = { "€": "EUR", "£": "GBP", "₹": "INR" };
const MEASURE =
  /^(?:[%°].?|[kcm]?m[23²³]?|[km]?g|ml|ms|min|hrs?|pcs|lbs?|oz|ft|mmhg|bpm|kwh?|[kmg]b|[a-z]+\/[a-z]+|(?:kilo|centi|milli)?(?:met(?:re|er)|gram|lit(?:re|er)|second)s?|(?:year|month|week|day|hour|minute|pound|dollar|euro|degree|unit|mile|thousand|million)s?|percent|count|inches)$/i;

/** One spelling for a currency, so that € and EUR are not taken for two. */
export function currencyName(unit: string): string {
  return SIGNS[unit] ?? unit.toUpperCase();
}

/** `hasCents` says that the number beside it is written as only an amount would be. */
export function isCurrency(word: string, hasCents = false): boolean {
  return ALSO_WORD.test(word) ? hasCents : CURRENCY_CODES.has(word) || CURRENCY_WORD.test(word);
}

export function isUnit(word: string): boolean {
  return MEASURE.test(word) || isCurrency(word);
}
