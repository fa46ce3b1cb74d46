// A chart of lines. Drag or press + to zoom; double-click or Escape goes back; the arrow keys move the cursor.

import { fill, svg } from "#dom.js";
import { number } from "#format.js";
import { Axes, LETTER } from "#plot/axes.js";
import { figure } from "#plot/figure.js";
import { ascends, before, clamp, extent, interpolate } from "#plot/numbers.js";

const COLOURS = 7;
const DASHES = ["none", "6 4", "2 3", "10 3 2 3"];
const MOST_READ = 6;

/** @param {Series} series */
const look = ({ colour, dash = 0 }) => ({
  class: `line series-${colour % COLOURS}`,
  "stroke-dasharray": DASHES[dash && 1 + ((dash - 1) % (DASHES.length - 1))],
});

/** The indices of the samples that reach into a range. @param {Series} series @param {number[]} range */
const visible = ({ x }, [low, high]) =>
  ascends(x) ? [before(x, low), Math.min(before(x, high) + 2, x.length)] : [0, x.length];

/** Of the samples in one column of pixels only the first, the last and the extremes show. @param {Series} series @param {Axes} axes */
function outline(series, axes) {
  const [first, end] = visible(series, axes.xRange);
  let [path, move] = ["", "M"];
  for (let k = first; k < end;) {
    const [start, column] = [k, Math.round(2 * axes.x(series.x[k]))];
    let [low, high] = [k, k];
    for (k++; k < end && Math.round(2 * axes.x(series.x[k])) === column; k++) {
      if (series.y[k] < series.y[low]) low = k;
      if (series.y[k] > series.y[high]) high = k;
    }
    for (const kept of new Set([start, Math.min(low, high), Math.max(low, high), k - 1])) {
      const [x, y] = [axes.x(series.x[kept]), axes.y(series.y[kept])];
      if (Number.isFinite(x + y)) path += `${move}${x.toFixed(1)} ${y.toFixed(1)}`;
      move = Number.isFinite(x + y) ? "L" : "M";
    }
  }
  return path;
}

/** @param {Series} series @param {Axes} axes */
function dots(series, axes) {
  const places = Array.from(series.x, (x, k) => [axes.x(x), axes.y(series.y[k])]);
  return places.map(([x, y]) => (Number.isFinite(x + y) ? `M${x.toFixed(1)} ${y.toFixed(1)}h0` : "")).join("");
}

/** @param {Series[]} all @param {number} width */
function legend(all, width) {
  let [x, y] = [4, 12];
  const named = all.length > 1 ? all : [];
  const items = named.map((series) => {
    const room = 40 + LETTER * series.name.length;
    if (x > 4 && x + room > width) [x, y] = [4, y + 17];
    x += room;
    const sample = svg("path", { ...look(series), d: `M${x - room} ${y - 4}h20` });
    return [sample, svg("text", { x: x - room + 25, y }, series.name)];
  });
  return { items, height: named.length ? y + 12 : 8 };
}

export class LineChart {
  /** @type {LinePlot} */
  plot = { x: "", y: "", series: [] };
  /** @type {number[] | undefined} */
  zoom;
  /** @type {Axes | undefined} */
  axes;
  /** @type {number | undefined} */
  pressed;
  place = NaN;
  cursor = svg("rect", { class: "cursor" });

  /** @param {number} height @param {(x: number) => void} [onpick] */
  constructor(height = 230, onpick) {
    this.height = height;
    this.onpick = onpick;
    /** @type {SVGSVGElement} */
    this.drawing = svg("svg", {
      role: "img",
      tabindex: 0,
      onpointerdown: (event) => (this.pressed = this.under(event)),
      onpointermove: (event) => this.point(this.under(event)),
      onpointerup: (event) => this.release(this.under(event)),
      onpointerleave: () => this.release(NaN),
      ondblclick: () => this.zoomTo(undefined),
      onkeydown: (event) => this.press(event),
    });
    this.figure = figure(
      this.drawing,
      (width) => this.draw(width),
      () => this.rows(),
    );
    this.element = this.figure.element;
  }

  /** @param {string} title @param {LinePlot} plot */
  show(title, plot) {
    if (plot.x !== this.plot.x) this.zoom = undefined;
    this.plot = plot;
    this.figure.name(title);
    this.figure.redraw();
    return this;
  }

  rows() {
    const { x, y, series } = this.plot;
    return [["series", x, y], ...series.flatMap((one) => Array.from(one.x, (value, k) => [one.name, value, one.y[k]]))];
  }

  /** @param {number} width */
  draw(width) {
    const { plot, drawing } = this;
    const key = legend(plot.series, width);
    const padded = (/** @type {number[]} */ [low, high]) => [low - 0.04 * (high - low), high + 0.04 * (high - low)];
    const whole = extent(plot.series.map((series) => series.x));
    const xRange =
      this.zoom ?? plot.xRange ?? (plot.series.some((one) => one.dots || !ascends(one.x)) ? padded(whole) : whole);
    const shown = plot.series.map((one) => (this.zoom ? Array.from(one.y).slice(...visible(one, xRange)) : one.y));
    const height = this.height + key.height;
    const axes = new Axes({ width, height, top: key.height, right: 14 }, xRange, padded(plot.yRange ?? extent(shown)));
    this.axes = axes;
    const lines = plot.series
      .toReversed()
      .map((series) => [
        !series.unjoined && svg("path", { ...look(series), "data-series": series.name, d: outline(series, axes) }),
        series.dots && svg("path", { class: `${look(series).class} dots`, d: dots(series, axes) }),
      ]);
    const marker =
      plot.marker !== undefined && svg("path", { class: "marker", d: `M${axes.x(plot.marker)} 0V${height}` });
    // An inner drawing clips what is in it.
    const clipped = svg(
      "svg",
      { ...axes.box, role: "none", viewBox: Object.values(axes.box).join(" ") },
      marker,
      lines,
    );
    drawing.setAttribute("width", String(width));
    drawing.setAttribute("height", String(height));
    fill(drawing, axes.draw(plot.x, plot.y), clipped, key.items, this.cursor);
  }

  /** @param {MouseEvent} event */
  under = (event) => this.axes?.at(event, this.drawing)[0] ?? NaN;

  /** @param {number} x */
  point(x) {
    this.place = x;
    const { axes } = this;
    if (!axes) return;
    const ends = [axes.x(x), axes.x(this.pressed ?? x)];
    const size = Number.isNaN(x)
      ? { width: 0 }
      : { ...axes.box, x: Math.min(...ends), width: Math.abs(ends[0] - ends[1]) || 1 };
    for (const [name, value] of Object.entries(size)) this.cursor.setAttribute(name, String(value));
    const read = this.plot.series.filter((one) => !one.unjoined && ascends(one.x)).slice(0, MOST_READ);
    const values = read.map((one) => number(interpolate(one.x, one.y, x), 4));
    this.figure.readout.textContent = Number.isNaN(x) || !read.length ? "" : `at ${number(x, 4)}: ${values.join(", ")}`;
  }

  /** @param {number} x */
  release(x) {
    const { pressed, axes } = this;
    this.pressed = undefined;
    if (axes && pressed !== undefined && !Number.isNaN(x)) {
      if (Math.abs(axes.x(x) - axes.x(pressed)) > 6) this.zoomTo([Math.min(x, pressed), Math.max(x, pressed)]);
      else this.onpick?.(x);
    }
    this.point(x);
  }

  /** @param {number[] | undefined} range */
  zoomTo(range) {
    if (range && range[1] - range[0] < 1e-10 * Math.abs(range[1])) return;
    this.zoom = range;
    this.figure.redraw();
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const [low, high] = this.axes?.xRange ?? [0, 1];
    const [x, span] = [Number.isNaN(this.place) ? (low + high) / 2 : this.place, high - low];
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.point(clamp(x - span / 100, low, high)),
      ArrowRight: () => this.point(clamp(x + span / 100, low, high)),
      "+": () => this.zoomTo([(x + low) / 2, (x + high) / 2]),
      "-": () => this.zoomTo([2 * low - x, 2 * high - x]),
      Escape: () => this.zoomTo(undefined),
      Enter: () => this.onpick?.(x),
    };
    if (event.key in actions && !event.ctrlKey) {
      event.preventDefault();
      actions[event.key]();
    }
  }
}
