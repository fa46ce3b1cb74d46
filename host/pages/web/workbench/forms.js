// Forms for a model's keys, made from the declarations that they were read with.

import { button, h, pageData, select } from "#dom.js";
import { number, quantity, unit } from "#format.js";
import {
  assigning,
  child,
  parameterOf,
  pluginName,
  rootOf,
  setting,
  textOf,
  titleOf,
  under,
  valueOf,
} from "#workbench/keys.js";

/**
 * @typedef {import("#workbench/model.js").Model} Model
 * @typedef {Pick<Key, "form" | "unit" | "min" | "max" | "choices" | "help">} Rules
 */

/** @type {PluginEntry[]} */
export const PLUGINS = pageData().plugins;
/** The paths of the groups that are unfolded, which outlast the forms. */
const unfolded = new Set();

/** @param {Rules} rules */
function range({ min, max, unit: of = "" }) {
  if (min != null && max != null) return `${number(min)} to ${quantity(max, of)}`;
  if (min != null) return min > 0 && min < 1e-300 ? "positive" : `at least ${quantity(min, of)}`;
  return max == null ? "" : `at most ${quantity(max, of)}`;
}

/** @param {Rules} rules @param {string} value */
function choices({ form, choices }, value) {
  if (form === "flag") return ["true", "false"];
  const kind = form === "plugin" && PLUGINS.find((plugin) => plugin.name === value)?.kind;
  return kind ? PLUGINS.filter((plugin) => plugin.kind === kind).map((plugin) => plugin.name) : (choices ?? []);
}

/**
 * One labelled input.
 * @param {Model} model @param {string} label @param {string} id @param {string} value @param {Rules} rules
 * @param {(value: string) => [string, unknown]} change
 */
function row(model, label, id, value, rules, change) {
  const [name] = change(value);
  const isOwn = change(value)[1] === value;
  const [isSet, isFaulty] = [isOwn && name in model.set, !!model.error && model.suspect === name];
  const shown = isSet ? model.set[name] : value;
  const apply = (/** @type {string} */ text) => model.change([text.trim() ? change(text.trim()) : [name, null]]);
  /** @param {{ target: HTMLInputElement }} event */
  const commit = ({ target }) => target.value !== target.defaultValue && apply((target.defaultValue = target.value));
  const common = { id, "aria-describedby": `${id}-hint`, "aria-invalid": String(isFaulty) };
  const options = choices(rules, shown);
  const input = options.length
    ? select(options.includes(shown) ? options : [shown, ...options], shown, apply, common)
    : h("input", {
        ...common,
        type: "text",
        value: shown,
        spellcheck: "false",
        autocomplete: "off",
        onblur: commit,
        onkeydown: (event) => event.key === "Enter" && commit(event),
      });
  const facts = [
    !/[a-z]/i.test(shown) && rules.unit && unit(rules.unit) && `In ${unit(rules.unit)} or the like.`,
    rules.help,
  ];
  const limits = range(rules).replace(/^./, (first) => first.toUpperCase());
  return h(
    "div",
    { class: `row${isSet ? " changed" : ""}` },
    h("label", { for: id }, label),
    input,
    isSet &&
      button("↺", () => model.change([[name, null]]), {
        class: "quiet",
        "aria-label": `Reset ${label}`,
        title: "Reset",
      }),
    isFaulty
      ? h("p", { id: `${id}-hint`, class: "error" }, model.error.split("\n")[0].replace(/^.*?:\d+: /, ""))
      : h("p", { id: `${id}-hint`, class: "hint" }, [...facts, limits && `${limits}.`].filter(Boolean).join(" ")),
  );
}

/** A parameter takes what it does not declare itself from the first key that names it. @param {Model} model @param {Key} parameter @param {string} panel */
export function parameterRow(model, parameter, panel) {
  const user = under(rootOf(parameter)).find((key) => key.form && parameterOf(key) === parameter);
  const own = (/** @type {string} */ name) => child(parameter, name)?.value;
  const bounds = [own("min") && `At least ${own("min")}.`, own("max") && `At most ${own("max")}.`].filter(Boolean);
  const rules = {
    ...(bounds.length ? { unit: user?.unit } : user),
    help: [own("help") ?? user?.help, ...bounds].filter(Boolean).join(" "),
    choices: child(parameter, "choices")?.children.map((choice) => choice.value ?? "") ?? user?.choices,
  };
  return row(model, parameter.key, `${panel}-${parameter.path}`, valueOf(parameter), rules, (value) => [
    parameter.key,
    value,
  ]);
}

/** @param {Model} model @param {Key} key @param {string} panel */
export function keyRow(model, key, panel, label = titleOf(key)) {
  const parameter = parameterOf(key);
  const rules = {
    ...key,
    help: [key.help, parameter && `It is the parameter ${parameter.key}.`].filter(Boolean).join(" "),
  };
  return row(model, label, `${panel}-${key.path}`, textOf(key), rules, (value) => assigning(key, value));
}

/** What the nearest plugin declares of a key that the model leaves out. @param {Key | undefined} table @param {string} name @returns {Rules} */
function declared(table, name) {
  if (!table) return {};
  const parameters = PLUGINS.find((plugin) => plugin.name === pluginName(table))?.parameters ?? [];
  return parameters.find((one) => one.name === name || one.name.endsWith(`.${name}`)) ?? declared(table.parent, name);
}

/** A row for a key of a table, whether the model has it or not. @param {Model} model @param {Key} table @param {string} name @param {string} panel */
export function entryRow(model, table, name, panel) {
  const key = child(table, name);
  if (key) return keyRow(model, key, panel);
  return row(model, name, `${panel}-${table.path}.${name}`, "", declared(table, name), (value) =>
    setting(table, name, value),
  );
}

/** A group that is filled only when it is unfolded. @param {string} id @param {Child} title @param {() => Child} content */
export function group(id, title, content) {
  const [body, open] = [h("div"), unfolded.has(id)];
  const unfold = () => body.childElementCount || body.replaceChildren(h("div", {}, content()));
  if (open) unfold();
  /** @param {{ target: HTMLDetailsElement }} event */
  const ontoggle = ({ target }) => (target.open ? unfolded.add(id) && unfold() : unfolded.delete(id));
  return h("details", { open, ontoggle }, h("summary", { id }, title), body);
}

/** The choice of a plugin, which takes that plugin's keys with it. @param {Model} model @param {Key} key @param {string} panel */
export const pluginRow = (model, key, panel, label = titleOf(key)) =>
  key.kind === "value"
    ? keyRow(model, key, panel, label)
    : keyRow(model, { ...key, value: pluginName(key), children: [] }, panel, label);

/** The form of everything under a key. @param {Model} model @param {Key} table @param {string} panel @returns {Child} */
export function tableForm(model, table, panel) {
  // A name with a dot has no path of its own, and is left to the TOML.
  const own = table.children.filter((key) => !key.key.includes(".") && !["use", "plugin"].includes(key.key));
  const rows = own.map((key) => {
    const plugin = pluginName(key);
    const title = [titleOf(key), plugin !== titleOf(key) && plugin && h("small", {}, ` ${plugin}`)];
    const isChoice = key.form === "plugin" && table.kind !== "list";
    const more =
      key.children.length > 0 && group(`${panel}-${key.path}-group`, title, () => tableForm(model, key, panel));
    return [isChoice ? pluginRow(model, key, panel) : key.kind === "value" && !more && keyRow(model, key, panel), more];
  });
  const absent = table.asked.filter(
    (name) => !child(table, name) && !["table", "list"].includes(declared(table, name).form ?? ""),
  );
  const others = () => absent.map((name) => entryRow(model, table, name, panel));
  return [rows, absent.length > 0 && group(`${panel}-${table.path}-more`, h("small", {}, "keys not set"), others)];
}
