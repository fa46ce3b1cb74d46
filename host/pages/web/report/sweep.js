// The report of a sweep: each measure against a parameter.

import { fill, h, pageData, select, table } from "#dom.js";
import { labelled, number } from "#format.js";
import { LineChart } from "#plot/lines.js";
import { pluginTable } from "#report/account.js";
import { card, listing, showReport } from "#report/frame.js";

/**
 * @typedef {{ name: string, unit: string, values: (number | string | null)[] }} Column
 * @type {{ title: string, file: string, overrides: string[], model: string, nernst: string, plugins: Summary["plugins"],
 *   planned: number, cases: number[], parameters: Column[], measures: Column[], errors: (string | null)[] }}
 */
const sweep = (({ table, ...facts }) => ({ ...facts, ...table }))(pageData());

const [MOST_LINES, MOST_ROWS] = [12, 500];
const rows = sweep.cases.map((_, row) => row);

/** @param {number | string | null} value */
const text = (value) => (typeof value === "number" ? number(value, 7) : (value ?? "–"));

/** The rows of each line: those that agree in every other parameter. Too many of them make a cloud. @param {Column} across */
function lines(across) {
  const others = sweep.parameters.filter((column) => column !== across);
  const name = (/** @type {number} */ row) =>
    others.map((column) => `${column.name} = ${text(column.values[row])}`).join(", ");
  /** @type {Map<string, number[]>} */
  const groups = new Map();
  for (const row of rows) groups.get(name(row))?.push(row) ?? groups.set(name(row), [row]);
  const isCloud = groups.size > MOST_LINES || (groups.size === rows.length && rows.length > 1);
  return (isCloud ? [{ name: "cases", rows }] : [...groups].map(([name, rows]) => ({ name, rows }))).map((line) => ({
    ...line,
    isCloud,
  }));
}

/** @param {string} name */
function charts(name) {
  const across = sweep.parameters.find((column) => column.name === name) ?? sweep.parameters[0];
  const words = across.values.some((value) => typeof value !== "number") ? [...new Set(across.values)] : undefined;
  const place = (/** @type {number} */ row) =>
    words ? words.indexOf(across.values[row]) + 1 : Number(across.values[row]);
  const groups = lines(across).map((line) => ({ ...line, rows: line.rows.toSorted((a, b) => place(a) - place(b)) }));
  const figures = sweep.measures.map((measure) => {
    const series = groups.map(({ name, rows, isCloud }, colour) => {
      const y = rows.map((row) => Number(measure.values[row] ?? NaN));
      return {
        name: name || measure.name,
        x: rows.map(place),
        y,
        colour,
        dash: Math.floor(colour / 7),
        dots: true,
        unjoined: isCloud || !!words,
      };
    });
    const plot = { x: labelled(across.name, across.unit), y: labelled(measure.name, measure.unit), series };
    return new LineChart().show(measure.name, plot).element;
  });
  const key = words && h("p", { class: "hint" }, words.map((word, k) => `${k + 1}: ${word}`).join("; "));
  return [key, h("div", { class: "figures" }, figures)];
}

const isNumeric = (/** @type {Column} */ column) => column.values.every((value) => typeof value === "number");
const first = (sweep.parameters.find(isNumeric) ?? sweep.parameters[0]).name;
const plots = h("div", {}, charts(first));
const chooser = select(
  sweep.parameters.map((column) => column.name),
  first,
  (name) => fill(plots, charts(name)),
);
const failed = rows.filter((row) => sweep.errors[row]);
/** @param {Column[]} columns @param {number[]} shown @param {boolean} withErrors */
const cases = (columns, shown, withErrors) => [
  table(
    ["case", ...columns.map((column) => labelled(column.name, column.unit)), ...(withErrors ? ["error"] : [])],
    shown
      .slice(0, MOST_ROWS)
      .map((row) => [
        String(sweep.cases[row]),
        ...columns.map((column) => text(column.values[row])),
        ...(withErrors ? [h("pre", {}, sweep.errors[row])] : []),
      ]),
  ),
  shown.length > MOST_ROWS && h("p", { class: "hint" }, `${shown.length - MOST_ROWS} more are in sweep.csv.`),
];
const state = rows.length < sweep.planned ? "stopped" : "finished";
const facts = `${rows.length} of ${sweep.planned} cases done, ${failed.length} of them failed`;

showReport(
  sweep.title || sweep.file,
  h("p", { class: "status" }, h("span", { class: `badge ${state}` }, state), facts),
  {
    Measures: sweep.measures.length > 0 && [h("p", {}, h("label", {}, "Against ", chooser)), plots],
    Failures: failed.length > 0 && h("div", { class: "card" }, cases(sweep.parameters, failed, true)),
    Cases: h("div", { class: "card long" }, cases([...sweep.parameters, ...sweep.measures], rows, false)),
    Provenance: [
      card(`${sweep.file}, on nernst ${sweep.nernst}`, [
        sweep.overrides.map((change) => h("code", { class: "chip" }, change)),
        pluginTable(sweep.plugins),
      ]),
      listing("The model, before anything is varied", sweep.model),
    ],
  },
);
