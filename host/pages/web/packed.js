// Arrays of numbers as the host packs them.

const TYPES = { f64: Float64Array, f32: Float32Array, u16: Uint16Array, u32: Uint32Array };
const NOT_FINITE = 0xffff;

/** @param {Packed} packed */
export function unpack({ type, data, low, step = 0 }) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const values = new Float64Array(new TYPES[type](bytes.buffer));
  return low === undefined ? values : values.map((level) => (level === NOT_FINITE ? NaN : low + level * step));
}

/** @param {PackedTrace[]} traces @returns {Trace[]} */
export const unpackTraces = (traces) =>
  traces.map((trace) => ({ ...trace, times: unpack(trace.times), values: unpack(trace.values) }));

/** @param {PackedDomain} domain @returns {Domain} */
export const unpackDomain = (domain) => ({
  ...domain,
  positions: unpack(domain.positions),
  radii: domain.radii && unpack(domain.radii),
  elements: unpack(domain.elements),
  path: unpack(domain.path),
  distances: unpack(domain.distances),
});

/** @param {PackedReel} reel @returns {Reel} */
function unpackReel(reel) {
  const [times, values] = [unpack(reel.times), unpack(reel.values)];
  const size = values.length / times.length;
  return { times, rows: Array.from(times, (_, row) => values.subarray(row * size, (row + 1) * size)) };
}

/** @param {PackedFilm} film @returns {Film} */
export const unpackFilm = (film) => ({ frames: unpackReel(film.frames), strip: film.strip && unpackReel(film.strip) });
