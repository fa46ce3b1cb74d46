// Playing a field back: on its mesh, along its fibre, and in space and time.

import { button, checkbox, fill, h, select } from "#dom.js";
import { alongPath, chartOf, isStraight, mostVaried, pose, sceneOf, shiftFields, surfaceOf } from "#fields/views.js";
import { inScale, labelled, lengthScale, number, scaled, timeScale, unit } from "#format.js";
import { unpackDomain } from "#packed.js";
import { LineChart } from "#plot/lines.js";
import { spaceTimeMap } from "#plot/map.js";
import { extent, nearest } from "#plot/numbers.js";

/** How long a whole film takes to play, and the most that one frame takes, in ms. */
const [PLAY_TIME, SLOWEST_FRAME] = [6000, 200];

export class Player {
  /** @type {Field[]} */
  fields = [];
  /** @type {Domain[]} */
  domains = [];
  /** @type {(index: number) => Promise<Film>} */
  load = () => Promise.reject(new Error("no run is open"));
  /** What is shown. The time and the site outlast a change of field or of run. */
  name = "";
  time = NaN;
  site = -1;
  frame = 0;
  rescales = false;
  /** @type {Numbers} */
  times = [];
  timer = 0;
  opened = 0;
  /** Draws the present frame. */
  paint = () => {};

  /** @param {() => void} [onmove] If given, a place can be chosen, and this hears of each new time, place and field. */
  constructor(onmove) {
    this.onmove = onmove;
    this.chooser = h("span");
    this.playing = button("Play", () => this.play(!this.timer), { class: "play" });
    this.slider = h("input", {
      type: "range",
      "aria-label": "Time",
      oninput: () => this.seek(this.slider.valueAsNumber),
    });
    this.placer = h("input", {
      type: "range",
      "aria-label": "Place",
      oninput: () => this.pick(this.placer.valueAsNumber),
    });
    this.clock = h("output");
    this.place = h("output");
    this.help = h("p", { class: "hint" });
    this.views = h("div", { class: "figures" });
    const rescale = checkbox("Scale each frame", false, (checked) => {
      this.rescales = checked;
      this.paint();
    });
    const timing = h("span", { class: "slider" }, this.slider, this.clock);
    const placing = onmove && h("span", { class: "slider" }, "Place", this.placer, this.place);
    const bar = h("div", { class: "toolbar" }, this.chooser, this.playing, timing, placing, rescale);
    this.element = h("div", { class: "player" }, bar, this.help, this.views);
  }

  get field() {
    return this.fields.find((field) => field.name === this.name) ?? this.fields[0];
  }

  /** The site of another run's domain, which may be cut differently, that is nearest to the chosen one. @param {PackedDomain} other */
  placeOn(other) {
    const [own, { positions }] = [this.domains[this.field.domain].positions, unpackDomain(other)];
    return nearestSite(
      positions,
      [0, 1, 2].map((axis) => own[3 * this.site + axis]),
    );
  }

  /** @param {Contents} contents @param {(index: number) => Promise<Film>} load */
  open(contents, load) {
    if (this.site >= 0)
      this.site = this.placeOn(
        contents.domains[(contents.fields.find(({ name }) => name === this.name) ?? contents.fields[0]).domain],
      );
    if (contents.fields.every(({ name }) => name !== this.name)) [this.site, this.time] = [-1, NaN];
    this.fields = contents.fields;
    this.domains = contents.domains.map(unpackDomain);
    this.load = load;
    this.name = this.field.name;
    fill(
      this.chooser,
      select(
        this.fields.map((field) => field.name),
        this.name,
        (name) => this.choose(name),
        { "aria-label": "Field" },
      ),
    );
    return this.choose(this.name);
  }

  /** @param {string} name */
  async choose(name) {
    this.name = name;
    const [{ field }, turn] = [this, ++this.opened];
    const domain = this.domains[field.domain];
    const wanted = [this.fields.indexOf(field), ...shiftFields(this.fields, field.domain)];
    const [film, ...shifts] = await Promise.all(wanted.map((index) => (index < 0 ? undefined : this.load(index))));
    if (turn !== this.opened || !film?.frames.times.length) return;
    this.times = film.frames.times;
    const sites = domain.positions.length / 3;
    if (this.site < 0 || this.site >= sites) this.site = domain.path[domain.path.length >> 1] ?? 0;
    Object.assign(this.slider, { max: this.times.length - 1 });
    Object.assign(this.placer, { max: sites - 1, disabled: sites === 1 });
    this.help.textContent = field.help;
    this.lay(domain, field, film, shifts);
    const last = this.times.length - 1;
    // A wave has usually passed by the end, while a body has usually most to show then.
    const first = domain.corners === 2 ? mostVaried(film.frames.rows)[0] : last;
    this.seek(Number.isNaN(this.time) ? first : nearest(this.times, this.time));
  }

  /** @param {Domain} domain @param {Field} field @param {Film} film @param {(Film | undefined)[]} shifts */
  lay(domain, field, film, shifts) {
    const { rows, times } = film.frames;
    const [label, whole, varies] = [labelled(field.name, field.unit), extent(rows), field.size > 1];
    const [time, length] = [timeScale(times[times.length - 1]), lengthScale(extent([domain.distances])[1])];
    const poses = [0, rows.length >> 1, rows.length - 1].map((frame) => pose(domain, shifts, frame));
    const scene = varies && !isStraight(domain) ? sceneOf(domain, poses, 380) : undefined;
    if (scene) scene.onpick = (site) => this.pick(site);
    const pickAt = (/** @type {number} */ distance) => this.pick(domain.path[nearest(domain.distances, distance)]);
    const chart = varies && domain.path.length > 1 && rows.length > 1 ? chartOf(domain, field, film) : undefined;
    const profile = chart && new LineChart(scene ? 372 : 282, (x) => pickAt(x * length.size));
    const course =
      this.onmove || !varies ? new LineChart(282, (x) => this.seek(nearest(times, x * time.size))) : undefined;
    const map =
      chart &&
      spaceTimeMap(chart, label, (at, distance) => {
        pickAt(distance);
        this.seek(nearest(times, at));
      });
    fill(
      this.views,
      [scene, profile, map, chart && surfaceOf(chart, field), course].map((view) => view?.element),
    );

    this.paint = () => {
      const [values, now] = [rows[this.frame], scaled(this.time, time)];
      const range = this.rescales ? extent([values]) : whole;
      const picked = this.onmove && this.site;
      const distance = (this.onmove && domain.distances[Array.from(domain.path).indexOf(this.site)]) ?? NaN;
      this.clock.textContent = now;
      this.place.textContent = Number.isNaN(distance) ? coordinates(domain, this.site) : scaled(distance, length);
      scene?.show({
        title: `${label} at ${now}`,
        label,
        positions: pose(domain, shifts, this.frame),
        values,
        range,
        picked,
      });
      map?.mark(this.time, distance);
      profile?.show(`${label} at ${now}${scene ? ", on the longest path" : ""}`, {
        x: labelled("distance", length.name),
        y: label,
        yRange: range,
        marker: Number.isNaN(distance) ? undefined : distance / length.size,
        series: [{ name: field.name, x: inScale(domain.distances, length), y: alongPath(domain, values), colour: 0 }],
      });
      course?.show(varies ? `${label} at ${this.place.textContent}` : label, {
        x: labelled("time", time.name),
        y: label,
        marker: this.time / time.size,
        series: [
          { name: field.name, x: inScale(times, time), y: rows.map((row) => row[varies ? this.site : 0]), colour: 1 },
        ],
      });
      this.onmove?.();
    };
  }

  /** @param {number} frame */
  seek(frame) {
    this.frame = frame;
    this.time = this.times[frame];
    this.slider.valueAsNumber = frame;
    this.placer.valueAsNumber = this.site;
    this.paint();
    this.slider.setAttribute("aria-valuetext", this.clock.value);
  }

  /** @param {number} site */
  pick(site) {
    this.site = site;
    this.seek(this.frame);
  }

  /** @param {boolean} plays */
  play(plays) {
    clearInterval(this.timer);
    this.timer = 0;
    this.playing.textContent = plays ? "Hold" : "Play";
    if (!plays) return;
    const count = this.times.length;
    const [first, began] = [this.frame < count - 1 ? this.frame : 0, performance.now()];
    const advance = () => {
      const frame = first + Math.floor((performance.now() - began) / Math.min(PLAY_TIME / count, SLOWEST_FRAME));
      if (frame !== this.frame) this.seek(Math.min(frame, this.times.length - 1));
      if (frame >= this.times.length - 1) this.play(false);
    };
    this.timer = setInterval(advance, 30);
  }
}

/** @param {Numbers} positions @param {number[]} point */
function nearestSite(positions, [x, y, z]) {
  const gap = (/** @type {number} */ k) =>
    Math.hypot(positions[3 * k] - x, positions[3 * k + 1] - y, positions[3 * k + 2] - z);
  const gaps = Float64Array.from({ length: positions.length / 3 }, (_, site) => gap(site));
  return gaps.indexOf(gaps.reduce((least, one) => Math.min(least, one)));
}

/** @param {Domain} domain @param {number} site */
function coordinates({ positions }, site) {
  return `(${[0, 1, 2].map((axis) => number(positions[3 * site + axis], 3)).join(", ")}) ${unit("um")}`;
}
