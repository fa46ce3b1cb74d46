// The colour map of fields. Its lightness rises steadily from blue to yellow, so it reads with any colour vision.

const STOPS = [
  [62, 20, 100],
  [64, 66, 140],
  [46, 108, 148],
  [34, 146, 142],
  [58, 182, 120],
  [148, 212, 70],
  [250, 230, 50],
];
export const LEVELS = 256;

/** Red, green and blue of each level, and then a grey for what is not a number. */
export const MAP = Uint8Array.from({ length: 3 * (LEVELS + 1) }, (_, index) => {
  const place = (Math.floor(index / 3) / (LEVELS - 1)) * (STOPS.length - 1);
  if (place > STOPS.length - 1) return 128;
  const stop = Math.min(Math.floor(place), STOPS.length - 2);
  const [from, to] = [STOPS[stop][index % 3], STOPS[stop + 1][index % 3]];
  return from + (to - from) * (place - stop);
});

/** Where in MAP the colour of a value begins. @param {number} value @param {number[]} range */
export function level(value, range) {
  const share = (value - range[0]) / (range[1] - range[0]);
  return 3 * (share >= 1 ? LEVELS - 1 : share > 0 ? Math.floor(share * LEVELS) : share <= 0 ? 0 : LEVELS);
}

/** @param {number} value @param {number[]} range */
export function colour(value, range) {
  const at = level(value, range);
  return `rgb(${MAP[at]} ${MAP[at + 1]} ${MAP[at + 2]})`;
}

/**
 * A picture of values, as an address.
 * @param {number} width @param {number} height @param {number[]} range @param {(x: number, y: number) => number} valueAt
 */
export function picture(width, height, range, valueAt) {
  const image = new ImageData(width, height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const at = level(valueAt(pixel % width, Math.floor(pixel / width)), range);
    for (let channel = 0; channel < 3; channel++) image.data[4 * pixel + channel] = MAP[at + channel];
    image.data[4 * pixel + 3] = 255;
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas.toDataURL();
}
