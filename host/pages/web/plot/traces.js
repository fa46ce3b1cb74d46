// The traces of some runs: a chart for each unit, a colour for each probe and a dash for each run.

import { fill, h } from "#dom.js";
import { inScale, labelled, timeScale } from "#format.js";
import { LineChart } from "#plot/lines.js";

export class TraceCharts {
  element = h("div", { class: "figures" });
  /** They are kept, so that a zoom outlasts new data. @type {Map<string, LineChart>} */
  charts = new Map();

  /** @param {Shown[]} runs @param {number} until The time that the axis should reach at least. */
  show(runs, until = 0) {
    const all = runs.flatMap((run, dash) => run.traces.map((trace) => ({ ...trace, run: run.label, dash })));
    const end = Math.max(until, ...all.map(({ times }) => times[times.length - 1] ?? 0));
    const scale = timeScale(end);
    const groups = [...new Set(all.map((trace) => trace.unit))].map((unit) => {
      const chart = this.charts.get(unit) ?? new LineChart();
      this.charts.set(unit, chart);
      return { unit, chart, traces: all.filter((trace) => trace.unit === unit) };
    });
    const elements = groups.map(({ chart }) => chart.element);
    if (elements.length !== this.element.children.length || elements.some((element) => !element.parentNode)) {
      fill(this.element, elements);
    }
    for (const { unit, chart, traces } of groups) {
      const names = [...new Set(traces.map((trace) => trace.name))];
      const series = traces.map((trace) => ({
        name: runs.length > 1 ? `${trace.name} · ${trace.run}` : trace.name,
        x: inScale(trace.times, scale),
        y: trace.values,
        colour: names.length > 1 ? names.indexOf(trace.name) : trace.dash,
        dash: trace.dash,
        dots: trace.times.length === 1,
      }));
      const y = labelled(names.length > 1 ? "value" : names[0], unit);
      const title = names.slice(0, 4).join(", ") + (names.length > 4 ? ", …" : "");
      chart.show(title, { x: labelled("time", scale.name), y, series, xRange: [0, end / scale.size || 1] });
    }
    return this;
  }
}
