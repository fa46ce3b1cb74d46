// The panels of parameters, of methods, and of what is recorded.

import { button, checkbox, h } from "#dom.js";
import { labelled } from "#format.js";
import { PLUGINS, group, parameterRow, pluginRow, tableForm } from "#workbench/forms.js";
import { child, parameterOf, pluginName, setting, textOf, under, written } from "#workbench/keys.js";

/** @typedef {import("#workbench/model.js").Model} Model */

/** @param {Model} model @param {Description} description */
export function parametersPanel(model, { keys }) {
  const parameters = child(keys, "parameters")?.children ?? [];
  const section = (/** @type {string} */ name, /** @type {string} */ heading) => {
    const table = child(keys, name);
    return table?.children.length ? [h("h3", {}, heading), tableForm(model, { ...table, asked: [] }, "model")] : [];
  };
  const others = Object.entries(model.set).filter(([name]) => name.includes("."));
  const undo = (/** @type {string} */ name) =>
    button("↺", () => model.change([[name, null]]), { class: "quiet", "aria-label": `Reset ${name}` });
  return [
    parameters.map((parameter) => parameterRow(model, parameter, "model")),
    section("domains", "Domains"),
    section("components", "Components"),
    others.length > 0 && h("h3", {}, "Other changes"),
    others.map(([name, value]) => h("div", { class: "item" }, h("code", { title: value }, name), undo(name))),
  ];
}

/** @param {Model} model @param {Description} description */
export function methodPanel(model, { keys }) {
  const schedule = child(keys, "schedule");
  const isMethod = (/** @type {Key} */ key) =>
    key.form === "plugin" &&
    ["integrator", "solver"].includes(PLUGINS.find((plugin) => plugin.name === pluginName(key))?.kind ?? "");
  const methods = under(child(keys, "components")).filter(isMethod);
  const steps = under(keys).filter((key) => ["dx", "dt"].includes(key.key));
  const named = [...under(schedule), ...methods, ...steps].map(parameterOf);
  const parameters = child(keys, "parameters")?.children.filter(
    (key) => named.includes(key) || /method|scheme/.test(key.key),
  );
  const method = (/** @type {Key} */ key) => [
    pluginRow(model, key, "method", key.path.split(".").slice(1).join(" ")),
    key.children.length > 0 &&
      group(`method-${key.path}-group`, h("small", {}, "its keys"), () => tableForm(model, key, "method")),
  ];
  return [
    parameters?.map((parameter) => parameterRow(model, parameter, "method")),
    methods.length > 0 && [h("h3", {}, "Integrators and solvers"), methods.map(method)],
    schedule && [h("h3", {}, "Schedule"), tableForm(model, schedule, "method")],
  ];
}

/** @param {Model} model @param {Key} probe */
function probeRow(model, probe) {
  const whole = probe.kind === "table" ? written(probe) : { field: probe.value };
  const toggle = (/** @type {boolean} */ record) => model.change([[probe.path, { ...whole, record }]]);
  const where = ["field", "at", "reduce"].map((name) => child(probe, name)).map((key) => key && textOf(key));
  const label = [probe.key, h("small", {}, where.filter(Boolean).join(" · ") || probe.value)];
  const remove = button("↺", () => model.change([[probe.path, null]]), {
    class: "quiet",
    "aria-label": `Reset ${probe.key}`,
    title: "Reset",
  });
  const box = checkbox(label, child(probe, "record")?.value !== "false", toggle, { id: `record-${probe.path}` });
  return h("div", { class: "item" }, box, probe.path in model.set && remove);
}

/** @param {Model} model @param {Description} description */
export function recordPanel(model, { keys, components, recorded, recordable }) {
  const output = child(keys, "output");
  /** @param {string[]} names */
  const record = (names) => model.change([output ? setting(output, "preview", names) : ["output.preview", names]]);
  /** @param {{ name: string, unit: string, help: string }} field */
  const box = ({ name, unit, help }) => {
    const toggle = (/** @type {boolean} */ on) =>
      record(on ? [...recorded, name] : recorded.filter((other) => other !== name));
    const attributes = { id: `record-${name}`, disabled: recordable.refused.includes(name) };
    return h(
      "div",
      { class: "item", title: help },
      checkbox(labelled(name, unit), recorded.includes(name), toggle, attributes),
    );
  };
  return [
    h("h3", {}, "Traces, at every step"),
    child(keys, "probes")?.children.map((probe) => probeRow(model, probe)),
    h("h3", {}, "Fields, for playing back"),
    h(
      "div",
      { class: "toolbar" },
      button("All", () => model.change([["output.preview", null]])),
      button("None", () => record([])),
    ),
    model.error && h("p", { class: "error" }, model.error.split("\n")[0]),
    components.map(({ fields }) => fields.map(box)),
  ];
}
