// Numbers and units for people to read.

/** @param {number} value */
export function number(value, digits = 5) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("+", "") : String(rounded);
  return text.replaceAll("-", "−");
}

/** @param {string} text */
export function unit(text) {
  if (text === "1") return "";
  const signs = text
    .replace(/\bu(?=[A-Za-z])/g, "µ")
    .replace("degC", "°C")
    .replaceAll("ohm", "Ω")
    .replaceAll("*", "·");
  return signs.replace(/\^2\b(?!\.)/g, "²").replace(/\^3\b(?!\.)/g, "³");
}

/** @param {number} value @param {string} of */
export const quantity = (value, of, digits = 5) => `${number(value, digits)} ${unit(of)}`.trim();

/** @param {string} name @param {string} of */
export const labelled = (name, of) => (unit(of) ? `${name} (${unit(of)})` : name);

/** @typedef {{ name: string, size: number }} Scale A unit, and how many of the host's it is. */

/** @param {[string, number][]} units @param {number} magnitude @returns {Scale} */
function suiting(units, magnitude) {
  const [name, size] = units.findLast(([, size]) => magnitude >= size) ?? units[0];
  return { name, size };
}

/** The unit that suits a length in um. @param {number} length */
export const lengthScale = (length) =>
  suiting(
    [
      ["nm", 1e-3],
      ["um", 1],
      ["mm", 1e3],
      ["cm", 1e4],
    ],
    length / 2,
  );

/** The unit that suits a time in ms. @param {number} time */
export const timeScale = (time) =>
  suiting(
    [
      ["ns", 1e-6],
      ["us", 1e-3],
      ["ms", 1],
      ["s", 1e3],
    ],
    time > 0 && time < 1 ? time * 2 : Math.max(1, time / 5),
  );

/** @param {number} value @param {Scale} scale */
export const scaled = (value, scale) => quantity(value / scale.size, scale.name, 4);

/** @param {Numbers} values @param {Scale} scale */
export const inScale = (values, scale) =>
  scale.size === 1 ? values : Float64Array.from(values, (x) => x / scale.size);
