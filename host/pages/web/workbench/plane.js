// Any variable against any other: the time, a probe, or a field at the place that is chosen for playing back.

import { h, select } from "#dom.js";
import { labelled } from "#format.js";
import { LineChart } from "#plot/lines.js";
import { interpolate } from "#plot/numbers.js";
import { Recording } from "#workbench/recording.js";
import { refill } from "#workbench/tabs.js";

const TIME = "time";

export class Plane {
  names = ["", ""];
  chart = new LineChart(440);
  bar = h("div", { class: "toolbar plane" });
  element = h("div", { class: "stack" }, this.bar, this.chart.element);
  offered = "";
  turns = 0;

  /** @param {import("#workbench/playback.js").Playback} playback */
  constructor(playback) {
    this.playback = playback;
  }

  /** @param {Run} run @param {string} name @returns {Promise<Trace | undefined>} */
  async variable(run, name) {
    const probe = run.traces.find((trace) => trace.name === name);
    if (probe || name === TIME) return probe;
    const recording = Recording.of(run);
    const { fields = [], domains = [] } = (await recording.contents) ?? {};
    const index = fields.findIndex((field) => field.name === name);
    if (index < 0) return undefined;
    const { frames } = await recording.film(index);
    const place = this.playback.player.placeOn(domains[fields[index].domain]);
    return { ...fields[index], times: frames.times, values: frames.rows.map((row) => row[row.length > 1 ? place : 0]) };
  }

  /** @param {Run[]} runs */
  async show(runs) {
    const [turn, { player }] = [++this.turns, this.playback];
    await this.playback.show(runs[0]);
    const probes = runs[0]?.traces.map((trace) => trace.name) ?? [];
    const fields = this.playback.empty.hidden
      ? player.fields.filter((field) => this.playback.placeIn(field) !== undefined)
      : [];
    const options = [TIME, ...probes, ...fields.map((field) => field.name)];
    if (!probes.length && !fields.length) return;
    this.names = this.names.map((name, axis) => (options.includes(name) ? name : (options[1 + axis] ?? TIME)));
    this.offer(options, runs);

    const pairs = await Promise.all(runs.map((run) => Promise.all(this.names.map((name) => this.variable(run, name)))));
    const series = pairs.flatMap((pair, index) => {
      if (pair.some((trace, axis) => !trace && this.names[axis] !== TIME)) return [];
      const times = Float64Array.from(new Set(pair.flatMap((trace) => [...(trace?.times ?? [])]))).sort();
      const [x, y] = pair.map((trace) =>
        trace ? times.map((time) => interpolate(trace.times, trace.values, time)) : times,
      );
      return [{ name: runs[index].label, x, y, colour: index, dash: index }];
    });
    const [x, y] = this.names.map((name, axis) => labelled(name, pairs[0][axis]?.unit ?? "ms"));
    const where = fields.some((field) => this.names.includes(field.name)) ? `, at ${player.place.value}` : "";
    if (turn === this.turns) this.chart.show(`${this.names[1]} against ${this.names[0]}${where}`, { x, y, series });
  }

  /** @param {string[]} options @param {Run[]} runs */
  offer(options, runs) {
    this.redraw = () => this.show(runs);
    if (this.offered === String(options)) return;
    this.offered = String(options);
    const chooser = (/** @type {string} */ label, /** @type {number} */ axis) => {
      const choose = (/** @type {string} */ name) => {
        this.names[axis] = name;
        this.redraw?.();
      };
      return h(
        "label",
        {},
        `${label} `,
        select(options, this.names[axis], choose, { id: `plane-${axis}`, "aria-label": label }),
      );
    };
    const hint = h("span", { class: "hint" }, "A field is read at the place that is chosen under Fields.");
    refill(this.bar, [chooser("Vertical", 1), chooser("Horizontal", 0), hint]);
  }
}
