// A space-time map: a field's colour against time and the distance along a path.

import { fill, svg } from "#dom.js";
import { labelled, lengthScale, number, scaled, timeScale } from "#format.js";
import { Axes } from "#plot/axes.js";
import { LEVELS, picture } from "#plot/colours.js";
import { figure } from "#plot/figure.js";
import { before, extent, nearest, ticks } from "#plot/numbers.js";

const [COLUMNS, ROWS, HEIGHT] = [600, 300, 290];

/** @param {Chart} chart @param {string} label */
export const chartRows = ({ times, distances, rows }, label) => [
  ["time (ms)", "distance (um)", label],
  ...rows.flatMap((row, k) => Array.from(row, (value, place) => [times[k], distances[place], value])),
];

/** @param {Chart} chart @param {string} label @param {(time: number, distance: number) => void} onpick */
export function spaceTimeMap(chart, label, onpick) {
  const { times, distances, rows } = chart;
  const [span, reach, range] = [extent([times]), extent([distances]), extent(rows)];
  const [time, length] = [timeScale(span[1]), lengthScale(reach[1] - reach[0])];
  // A row stands for the time since the one before.
  const rowAt = (/** @type {number} */ at) => rows[Math.min(before(times, at) + 1, rows.length - 1)];
  const across = Array.from({ length: COLUMNS }, (_, x) =>
    rowAt(span[0] + ((x + 0.5) / COLUMNS) * (span[1] - span[0])),
  );
  const down = Array.from({ length: ROWS }, (_, y) =>
    nearest(distances, reach[1] - ((y + 0.5) / ROWS) * (reach[1] - reach[0])),
  );
  const image = picture(COLUMNS, ROWS, range, (x, y) => across[x][down[y]]);
  const bar = picture(1, LEVELS, [0, LEVELS], (_, y) => LEVELS - y);
  const cross = svg("path", { class: "cross cursor" });
  /** @type {Axes | undefined} */
  let axes;
  let marked = [NaN, NaN];

  /** @param {MouseEvent} event */
  const under = (event) => (axes?.at(event, drawing) ?? [0, 0]).map((value, axis) => value * [time, length][axis].size);
  /** @param {number[]} place */
  const read = ([at, distance]) =>
    `${scaled(at, time)}, ${scaled(distance, length)}: ${number(rowAt(at)[nearest(distances, distance)], 4)}`;
  /** @type {SVGSVGElement} */
  const drawing = svg("svg", {
    role: "img",
    height: HEIGHT,
    onclick: (event) => onpick(under(event)[0], under(event)[1]),
    onpointermove: (event) => fill(frame.readout, read(under(event))),
    onpointerleave: () => fill(frame.readout),
  });

  /** @param {number} at @param {number} distance */
  function mark(at, distance) {
    marked = [at, distance];
    if (!axes || Number.isNaN(at)) return;
    const level = Number.isNaN(distance) ? "" : `M${axes.left} ${axes.y(distance / length.size)}H${axes.right}`;
    cross.setAttribute("d", `M${axes.x(at / time.size)} ${axes.top}V${axes.bottom}${level}`);
  }

  /** @param {number} width */
  function draw(width) {
    const room = { width, height: HEIGHT, top: 8, right: 84 };
    axes = new Axes(
      room,
      span.map((end) => end / time.size),
      reach.map((end) => end / length.size),
    );
    const { box, right } = axes;
    const levels = ticks(range, 5).map((tick) => {
      const y = box.y + (box.height * (range[1] - tick)) / (range[1] - range[0]);
      return svg("text", { class: "tick", x: right + 28, y: y + 4 }, number(tick, 7));
    });
    drawing.setAttribute("width", String(width));
    fill(
      drawing,
      axes.draw(labelled("time", time.name), labelled("distance", length.name)),
      svg("image", { ...box, href: image, preserveAspectRatio: "none" }),
      svg("image", { ...box, x: right + 12, width: 11, href: bar, preserveAspectRatio: "none" }),
      levels,
      cross,
    );
    mark(marked[0], marked[1]);
  }

  const frame = figure(drawing, draw, () => chartRows(chart, label));
  frame.name(`${label} in space and time`);
  return { element: frame.element, mark };
}
