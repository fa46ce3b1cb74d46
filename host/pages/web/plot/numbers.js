// Ranges, ticks and look-ups.

/** A range smaller than this has no ticks that a number can hold. */
const TINY = 1e-290;

/** The least and the greatest finite value, held apart if they are equal. @param {Iterable<Numbers>} arrays */
export function extent(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (let k = 0; k < values.length; k++) {
      const value = values[k];
      if (value < low && value > -Infinity) low = value;
      if (value > high && value < Infinity) high = value;
    }
  }
  if (low > high) return [0, 1];
  const room = high - low > 1e-12 * Math.abs(high) + TINY ? 0 : Math.abs(high) > TINY ? Math.abs(high) * 0.05 : 1;
  return [low - room, high + room];
}

/** About `count` round values in a range. @param {number[]} range @param {number} count */
export function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => 1.4 * factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step || 0);
}

/** The index of the last of some ascending values that is at most `x`, or 0. @param {Numbers} values @param {number} x */
export function before(values, x) {
  let [low, high] = [0, values.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/** @param {Numbers} values @param {number} x */
export function nearest(values, x) {
  const k = before(values, x);
  return values[k + 1] - x < x - values[k] ? k + 1 : k;
}

/** NaN outside the ascending `xs`. @param {Numbers} xs @param {Numbers} ys @param {number} x */
export function interpolate(xs, ys, x) {
  const k = before(xs, x);
  if (Math.abs(x - xs[k]) <= 1e-9 * Math.abs(x)) return ys[k];
  return x > xs[k] ? ys[k] + ((ys[k + 1] - ys[k]) * (x - xs[k])) / (xs[k + 1] - xs[k]) : NaN;
}

/** @param {Numbers} values */
export function ascends(values) {
  for (let k = 1; k < values.length; k++) if (values[k] < values[k - 1]) return false;
  return true;
}

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
