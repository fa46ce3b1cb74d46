// The measures of runs.

import { h, table } from "#dom.js";
import { number, unit } from "#format.js";

/** @param {Quantity | undefined} measure */
const value = (measure) =>
  measure?.value == null ? h("span", { title: measure?.reason }, "–") : number(measure.value, 6);

/** One run's as tiles, or several runs' side by side. @param {{ label: string, summary: Summary | null }[]} runs */
export function measures(runs) {
  const all = new Map(runs.flatMap((run) => Object.entries(run.summary?.measures ?? {})));
  if (!all.size) return undefined;
  if (runs.length > 1) {
    const rows = [...all].map(([name, one]) => [
      name,
      unit(one.unit),
      ...runs.map((run) => {
        const own = run.summary?.measures[name];
        return [value(own), own && own.unit !== one.unit && ` ${unit(own.unit)}`];
      }),
    ]);
    return h("div", { class: "card" }, table(["measure", "unit", ...runs.map((run) => run.label)], rows));
  }
  const tiles = [...all].map(([name, one]) => {
    const after = h("small", {}, one.value == null ? one.reason : unit(one.unit));
    return h("div", { "data-measure": name }, h("dt", {}, name), h("dd", {}, value(one), " ", after));
  });
  return h("dl", { class: "tiles" }, tiles);
}
