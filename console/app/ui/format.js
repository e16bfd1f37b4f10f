// Numbers, sizes and times for people.

const whole = new Intl.NumberFormat("en");
const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @param {number} value */
export const number = (value) => whole.format(value);

/** @param {number} value */
export const roughly = (value) => rough.format(value);

/** @param {number} value @param {string} one */
export const count = (value, one, many = `${one}s`) => `${number(value)} ${value === 1 ? one : many}`;

/** @param {string | number} time */
export const moment = (time) => moments.format(new Date(time));

/** @param {number} value */
export function bytes(value) {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${roughly(value / 1024 ** step)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  const units = /** @type {const} */ ([
    [864e5, "d"],
    [36e5, "h"],
    [6e4, "min"],
    [1e3, "s"],
  ]);
  const [size, name] = units.find(([size]) => milliseconds >= size) ?? [1, "ms"];
  return milliseconds < 0.01 ? "<0.01 ms" : `${roughly(Number((milliseconds / size).toFixed(2)))} ${name}`;
}

/** @param {string} text @param {number} most */
export function cut(text, most) {
  return text.length > most ? `${text.slice(0, most - 1).replace(/[\uD800-\uDBFF]$/, "")}…` : text;
}
