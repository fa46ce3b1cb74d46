// The pictures that can be made of a field's film.

import { labelled, lengthScale, number, quantity, timeScale } from "#format.js";
import { Camera, bounds } from "#plot/camera.js";
import { chartRows } from "#plot/map.js";
import { extent } from "#plot/numbers.js";
import { Scene } from "#plot/scene.js";

/** A body that is thinner than this share of its length is drawn stretched. */
const SLENDER = 1 / 12;

/** Whether a domain is one straight fibre, whose profile says all. @param {Domain} domain */
export const isStraight = (domain) =>
  domain.corners === 2 &&
  domain.path.length * 3 === domain.positions.length &&
  bounds([domain.positions]).filter(([low, high]) => high > low).length < 2;

/** The frames, from that whose values spread the most about their mean. @param {Float64Array[]} rows */
export function mostVaried(rows) {
  const spreads = rows.map((row) => {
    const mean = row.reduce((sum, value) => sum + value) / row.length;
    return row.reduce((sum, value) => sum + (value - mean) ** 2, 0) || 0;
  });
  return rows.map((_, frame) => frame).sort((a, b) => spreads[b] - spreads[a]);
}

/** @param {Domain} domain @param {Numbers} values */
export const alongPath = (domain, values) => Float64Array.from(domain.path, (site) => values[site]);

/** @param {Domain} domain @param {Field} field @param {Film} film @returns {Chart} */
export function chartOf(domain, field, { strip, frames }) {
  if (strip) return { ...strip, distances: field.along.map((place) => domain.distances[place]) };
  return { times: frames.times, rows: frames.rows.map((row) => alongPath(domain, row)), distances: domain.distances };
}

/** The indices of x, y and z of the first vector of lengths on a domain; -1 for a part that it lacks. @param {Field[]} fields @param {number} domain */
export function shiftFields(fields, domain) {
  const parts = fields.filter((field) => field.domain === domain && field.unit === "um" && field.size > 1);
  const names = parts.filter((field) => /\.[xyz]$/.test(field.name)).map((field) => field.name.slice(0, -2));
  const vector = names.find((name) => name.endsWith("displacement"));
  return ["x", "y", "z"].map((axis) => fields.findIndex((field) => field.name === `${vector}.${axis}`));
}

/** The positions in a frame, moved by these films. @param {Domain} domain @param {(Film | undefined)[]} shifts @param {number} frame */
export function pose(domain, shifts, frame) {
  const rows = shifts.map((film) => film?.frames.rows[frame]);
  if (!rows.some(Boolean)) return domain.positions;
  return Float64Array.from(domain.positions, (position, k) => position + (rows[k % 3]?.[Math.floor(k / 3)] || 0));
}

/** @param {Domain} domain @param {Numbers[]} poses @param {number} height */
export function sceneOf(domain, poses, height) {
  const box = bounds(poses);
  const sizes = box.map(([low, high]) => high - low);
  const longest = Math.max(...sizes);
  const second = sizes.toSorted((a, b) => a - b)[1];
  const factor = !domain.radii && second > 0 && second < SLENDER * longest ? longest / second / 3 : 1;
  const camera = new Camera(
    box,
    sizes.map((size) => (size < longest ? factor : 1)),
  );
  if (domain.corners === 3 && sizes[2] > 0)
    Object.assign(camera, sizes[2] < second / 2 ? { pitch: -0.9 } : { yaw: -0.6, pitch: 0.4 });
  const scene = new Scene(domain, camera, poses, height);
  const scale = lengthScale(longest);
  const measured = sizes.filter(Boolean).map((size) => number(size / scale.size, 3));
  const notes = [
    quantity(1, scale.name).replace("1", measured.join(" × ")),
    factor > 1 && `width drawn ${number(factor, 2)} times larger`,
    domain.population > 1 && `cell 0 of ${domain.population}`,
  ];
  scene.note = notes.filter(Boolean).join(" · ");
  return scene;
}

/** The field as a height over time and distance. @param {Chart} chart @param {Field} field */
export function surfaceOf(chart, field) {
  const { times, distances, rows } = chart;
  const [span, range, reach] = [extent([times]), extent(rows), extent([distances])];
  const [count, values] = [distances.length, Float64Array.from(rows.flatMap((row) => [...row]))];
  const positions = new Float64Array(3 * values.length);
  values.forEach((value, k) => positions.set([times[Math.floor(k / count)], value, distances[k % count]], 3 * k));
  const elements = [];
  for (let k = 0; k + count < values.length; k++) {
    if (k % count < count - 1) elements.push(k, k + 1, k + count, k + 1, k + count + 1, k + count);
  }
  const box = [span, range, reach];
  const camera = new Camera(
    box,
    box.map(([low, high], axis) => [1.3, 0.55, -1][axis] / (high - low)),
  );
  Object.assign(camera, { yaw: -0.55, pitch: 0.5 });
  const corners = span.flatMap((x) => range.flatMap((y) => reach.flatMap((z) => [x, y, z])));
  const scene = new Scene({ corners: 3, positions, elements, radii: null }, camera, [corners], 290);
  const [time, length] = [timeScale(span[1]), lengthScale(reach[1] - reach[0])];
  const ends = (/** @type {number[]} */ pair, size = 1) => pair.map((end) => number(end / size, 3));
  const [origin, late] = span.map((at) => [at, range[0], reach[0]]);
  scene.rulers = [
    { from: origin, to: late, label: labelled("time", time.name), ends: ends(span, time.size) },
    {
      from: late,
      to: late.with(2, reach[1]),
      label: labelled("distance", length.name),
      ends: ends(reach, length.size),
    },
    { from: origin, to: origin.with(1, range[1]), label: "", ends: ends(range) },
  ];
  const label = labelled(field.name, field.unit);
  scene.rows = () => chartRows(chart, label);
  return scene.show({ title: `${label} as a surface`, label, positions, values, range });
}
