// Numbers, times and lists as people read them. The API is in English, and so are these.

const NOTHING = "–";
const LIST = new Intl.ListFormat("en-GB");
const formats = new Map();

function localised(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return formats.get(key).format(value);
}

/** To so many significant digits, though a whole part is never rounded. */
export function number(value, digits = 4) {
  if (!Number.isFinite(value)) return NOTHING;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) {
    return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  }
  if (size >= 10 ** digits) return fixed(value, 0);
  return localised(value + 0, { maximumSignificantDigits: digits });
}

export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return NOTHING;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return localised(value, { ...digits, signDisplay: "negative" });
}

export function percent(share, decimals = 1) {
  return Number.isFinite(share) ? `${fixed(100 * share, decimals)}%` : NOTHING;
}

export function count(amount, noun, plural = `${noun}s`) {
  return `${fixed(amount, 0)} ${amount === 1 ? noun : plural}`;
}

export function duration(seconds) {
  if (!Number.isFinite(seconds)) return NOTHING;
  if (seconds < 1) return `${fixed(1000 * seconds, 0)} ms`;
  if (seconds < 120) return `${fixed(seconds, 1)} s`;
  return `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s`;
}

export function moment(text) {
  return new Date(text).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });
}

export function listed(words, most = 6) {
  const others = words.length - most;
  return LIST.format(others > 1 ? [...words.slice(0, most), `${others} more`] : words);
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** The API's advice on a field has no capital and no full stop, and often no subject. */
export function sentence(text) {
  return capitalised(text.replace(/^(is|has) /, "this $&")) + (/[.?!]$/.test(text) ? "" : ".");
}
