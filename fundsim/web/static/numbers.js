// Reading a number as it was typed, with either decimal mark, or refusing it.

/** @type {Record<string, number>} */
const MULTIPLES = { k: 1e3, m: 1e6, mio: 1e6, bn: 1e9, mia: 1e9 };
const IN_THOUSANDS = /^[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*$/;

/** @param {number} number */
export const tidy = (number) => Number(number.toPrecision(14));

/** @param {Field} field */
const scaleOf = (field) => (field.unit === "%" ? 100 : 1);

/** Write a number so that `readNumber` gives it back. @param {Field} field @param {number} value */
export function shownNumber(field, value) {
  const number = tidy(value * scaleOf(field));
  const text = String(number);
  if (Math.abs(number) >= 1e5 && !text.includes("e")) {
    return text.replace(/(?<!\.\d*)\B(?=(\d{3})+(\.|$))/g, " ");
  }
  return "fault" in readNumber(field, text) && /\.\d{3}$/.test(text) ? `${text}0` : text;
}

/** @param {Field} field @param {string} typed @returns {{value: number} | {fault: string}} */
export function readNumber(field, typed) {
  const text = typed
    .trim()
    .toLowerCase()
    .replace("−", "-")
    .replace(/(mio|mia)\.$/, "$1")
    .replace(/[\s_'’]+/g, " ");
  const parts = /^([+-]?) ?([\d., ]*\d[.,]?)(e[+-]?\d+)? ?(%|[a-z]+)?$/.exec(text);
  const example = field.is_whole ? "25" : "2.5";
  const unread = { fault: `"${typed.trim()}" is not read as a number. Write, say, ${example}.` };
  if (!parts) return unread;
  const [, sign, digits, exponent = "", suffix = ""] = parts;
  const multiple = multipleOf(field, suffix);
  const sizes = readingsOf(digits).map((plain) => Number(sign + plain + exponent) * multiple);
  if (!sizes.length || !sizes.every(Number.isFinite)) return unread;
  const exact = sizes.map((size) => (Number.isSafeInteger(size) ? size : tidy(size)));
  return chosenAmong(exact, field, typed.trim());
}

/** @param {Field} field @param {string} suffix */
function multipleOf(field, suffix) {
  if (!suffix || suffix === field.unit?.toLowerCase()) return 1;
  const isLarge = field.unit !== "%" && (field.high ?? Infinity) >= 1e5;
  return isLarge && Object.hasOwn(MULTIPLES, suffix) ? MULTIPLES[suffix] : NaN;
}

/** List what some digits can mean: first with marks of thousands only, then with a decimal mark. @param {string} digits */
function readingsOf(digits) {
  /** @param {string} text */
  const isWhole = (text) => /^\d*$/.test(text) || IN_THOUSANDS.test(text);
  /** @param {string} text */
  const bare = (text) => text.replace(/\D/g, "");
  const readings = isWhole(digits) ? [bare(digits)] : [];
  const [, whole, mark, decimals] = /^(.*)([.,])(\d*)$/.exec(digits) ?? [];
  if (mark && !whole.includes(mark) && isWhole(whole)) readings.push(`0${bare(whole)}.${decimals}`);
  return readings;
}

/**
 * Take the one reading that the field can hold. "10.000" paths has one, and "1.250" kroner has two.
 * @param {number[]} sizes @param {Field} field @param {string} typed
 */
function chosenAmong(sizes, field, typed) {
  let [size] = sizes;
  if (sizes.length > 1 && !field.is_whole) {
    const fits = field.unit !== "%" && size <= (field.high ?? Infinity);
    if (fits) {
      const ways = `${size}, or ${Number.isInteger(sizes[1]) ? sizes[1] : sizes[1].toFixed(4)}`;
      return { fault: `"${typed}" can be read in two ways. Write ${ways}.` };
    }
    size = sizes[1];
  }
  if (field.is_whole && !Number.isSafeInteger(size)) {
    return { fault: `"${typed}" is not a whole number, which this must be.` };
  }
  return { value: field.unit === "%" ? tidy(size / 100) : size };
}
