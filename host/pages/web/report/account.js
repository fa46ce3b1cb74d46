// How runs went, and what produced them.

import { h, table } from "#dom.js";
import { number, quantity } from "#format.js";
import { card, listing } from "#report/frame.js";

/** @typedef {{ label: string, summary: Summary }} Summed */

const MOST_VALUES = 6;

/** A row for each name that any run has, and a column for each run. @param {Summed[]} runs @param {(summary: Summary) => string[][]} entries */
function compared(runs, entries, onlyDiffering = false) {
  const columns = runs.map((run) => new Map(entries(run.summary).map(([name, text]) => [name, text])));
  const names = [...new Set(columns.flatMap((column) => [...column.keys()]))];
  const rows = names.map((name) => [name, ...columns.map((column) => column.get(name) ?? "–")]);
  const shown = rows.filter(([, ...texts]) => !onlyDiffering || new Set(texts).size > 1);
  return shown.length > 0 && table(["name", ...runs.map((run) => (runs.length > 1 ? run.label : "value"))], shown);
}

/** What plugins have reported. @param {Summary} summary @param {boolean} balances */
const reported = (summary, balances) =>
  Object.entries(summary.reports).flatMap(([component, reports]) =>
    Object.entries(reports)
      .filter(([name]) => name.includes("balance") === balances)
      .map(([name, { value, unit }]) => {
        const values = value.slice(0, MOST_VALUES).map((one) => quantity(one, unit, Number.isInteger(one) ? 15 : 4));
        return [`${component}.${name}`, values.join(", ") + (value.length > MOST_VALUES ? ", …" : "")];
      }),
  );

/** @param {Summary} summary */
const counts = (summary) => [
  ...Object.entries(summary.domains).map(([name, domain]) => [`${name}.sites`, String(domain.sites * domain.cells)]),
  ...(summary.graph?.loops ?? []).flatMap(({ name, windows, sweeps }) => [
    [`${name}.windows`, String(windows)],
    [`${name}.sweeps`, String(sweeps)],
  ]),
  ...reported(summary, false),
];

/** @param {Summary} summary */
const timings = ({ timing }) =>
  Object.entries({ "set-up": timing.setup_seconds, stepping: timing.run_seconds })
    .concat(Object.entries(timing.component_seconds).map(([name, seconds]) => [`in ${name}`, seconds]))
    .map(([name, seconds]) => [name, `${number(seconds, 3)} s`]);

/** @param {Summed[]} runs */
export const numerics = (runs) =>
  h(
    "div",
    { class: "cards" },
    card(
      "Balances",
      compared(runs, (summary) => reported(summary, true)),
    ),
    card("Solver counts", compared(runs, counts)),
    card("Timings", compared(runs, timings)),
  );

/** @param {Summed[]} runs */
export const differences = (runs) =>
  card(
    "Parameters that differ",
    compared(runs, (summary) => Object.entries(summary.model?.parameters ?? {}), true),
  );

/** @param {string | undefined} sha256 */
const hash = (sha256) => h("code", { class: "hash" }, sha256 ?? "");

/** @param {Summary["plugins"]} plugins */
export const pluginTable = (plugins) =>
  table(
    ["plugin", "version", "file", "SHA-256"],
    plugins.map((one) => [`${one.kind} ${one.name}`, one.version, one.file, hash(one.sha256)]),
  );

/** @param {ReportedRun} run */
export function provenance({ name, summary, model }) {
  const facts = summary && [
    ["model", summary.model?.file ?? ""],
    ["overrides", summary.model?.overrides.map((change) => h("code", { class: "chip" }, change)) ?? ""],
    ["version", `nernst ${summary.nernst}, with ${summary.timing.instructions} instructions`],
    ...Object.entries(summary.model?.inputs ?? {}).map(([file, sha256]) => ["input", [`${file} `, hash(sha256)]]),
  ];
  const list = facts?.map(([term, text]) => [h("dt", {}, term), h("dd", {}, text.length ? text : "none")]);
  return [
    summary && card(name, [h("dl", { class: "facts" }, list), pluginTable(summary.plugins)]),
    listing(`The model of ${name}, as it ran`, model),
  ];
}
