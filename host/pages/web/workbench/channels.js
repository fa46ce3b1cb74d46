// Each mechanism's gates against voltage: steady states, time constants and rates.

import { h } from "#dom.js";
import { quantity } from "#format.js";
import { LineChart } from "#plot/lines.js";

/** @param {Kinetics} kinetics */
function mechanism({ name, conditions, voltage, gates }) {
  /** @param {(alpha: number, total: number) => number} of */
  const lines = (of, suffix = "", dash = 0) =>
    gates.map((gate, colour) => ({
      name: gate.name + suffix,
      x: voltage,
      y: gate.alpha.map((alpha, k) => of(alpha, gate.total[k])),
      colour,
      dash,
    }));
  /** @param {string} title @param {string} y @param {Series[]} series */
  const chart = (title, y, series) => new LineChart().show(title, { x: "voltage (mV)", y, series }).element;
  const charts = [
    chart(
      "Steady states",
      "open share",
      lines((alpha, total) => alpha / total),
    ),
    chart(
      "Time constants",
      "time constant (ms)",
      lines((_, total) => 1 / total),
    ),
    chart("Rates", "rate (1/ms)", [
      ...lines((alpha) => alpha, " α"),
      ...lines((alpha, total) => total - alpha, " β", 1),
    ]),
  ];
  const at = conditions.map(([what, value, unit]) => `${what} = ${quantity(value, unit)}`).join(", ");
  return [h("h3", {}, name, at && h("small", {}, ` at ${at}`)), h("div", { class: "figures narrow" }, charts)];
}

/** @type {WeakMap<Description, Element>} */
const drawn = new WeakMap();

/** @param {Description} description */
export function channels(description) {
  const none = h("p", { class: "hint" }, "No mechanism of this model has gates that depend on voltage.");
  const element =
    drawn.get(description) ??
    h("div", { class: "stack" }, description.kinetics.length ? description.kinetics.map(mechanism) : none);
  drawn.set(description, element);
  return element;
}
