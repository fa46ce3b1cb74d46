// Designing each waveform of the model: a holding level, and rectangular, ramp and exponential pulses.

import { button, h } from "#dom.js";
import { inScale, labelled, timeScale } from "#format.js";
import { LineChart } from "#plot/lines.js";
import { PLUGINS, entryRow, keyRow } from "#workbench/forms.js";
import { child, isWaveform, setting, titleOf, under, written } from "#workbench/keys.js";

/** @typedef {import("#workbench/model.js").Model} Model */

const [SAMPLES, MOST_REPEATS] = [400, 500];
/** Each waveform's unit, which is known only while it has a level or a pulse. @type {Map<string, string>} */
const units = new Map();

/** @param {Key} waveform */
const pulsesOf = (waveform) => {
  const pulses = child(waveform, "pulses");
  return pulses?.kind === "table" && pulses.children.length ? [pulses] : (pulses?.children ?? []);
};

/** @param {Key} waveform */
function unitOf(waveform) {
  const known = under(waveform).find((key) => ["holding", "amplitude"].includes(key.key) && key.unit)?.unit;
  const sloped = under(waveform)
    .find((key) => key.key === "slope")
    ?.unit?.replace(/^\((.*)\)\/ms$/, "$1");
  units.set(waveform.path, known ?? sloped ?? units.get(waveform.path) ?? "");
  return units.get(waveform.path) ?? "";
}

/** The waveform's value at evenly spaced times and on both sides of every edge. @param {Key} waveform @param {number} until */
export function course(waveform, until) {
  const pulses = pulsesOf(waveform).flatMap((pulse) => {
    // A value that is there but is no constant leaves a gap.
    const read = (/** @type {string} */ name, /** @type {number} */ usual) =>
      child(pulse, name) ? (child(pulse, name)?.number ?? NaN) : usual;
    const [start, period] = [read("start", 0), read("period", Infinity)];
    const count = Math.min(read("count", Infinity), Math.floor((until - start) / period) + 1, MOST_REPEATS);
    const shape = {
      duration: read("duration", Infinity),
      amplitude: read("amplitude", 0),
      slope: read("slope", 0),
      tau: read("tau", Infinity),
    };
    return Array.from({ length: count }, (_, k) => ({ ...shape, start: k ? start + k * period : start }));
  });
  const holding = child(waveform, "holding") ? (child(waveform, "holding")?.number ?? NaN) : 0;
  const edges = pulses
    .flatMap(({ start, duration }) => [start, start + duration])
    .flatMap((edge) => [edge - 1e-9 * until, edge]);
  const even = Array.from({ length: SAMPLES + 1 }, (_, k) => (k * until) / SAMPLES);
  const x = [...even, ...edges].filter((time) => time >= -1e-9 * until && time <= until).sort((a, b) => a - b);
  const valueAt = (/** @type {number} */ time) =>
    pulses
      .filter(({ start, duration }) => time >= start && time < start + duration)
      .reduce(
        (sum, { start, amplitude, slope, tau }) =>
          sum + slope * (time - start) + amplitude * Math.exp((start - time) / tau),
        holding,
      );
  return { x, y: x.map(valueAt) };
}

/** @param {Model} model @param {Key} waveform @param {number} until */
function pulseForms(model, waveform, until) {
  const [pulses, unit] = [pulsesOf(waveform), unitOf(waveform)];
  const replace = (/** @type {unknown[]} */ all) => model.change([setting(waveform, "pulses", all)]);
  const round = (/** @type {number} */ value) => Number(value.toPrecision(2));
  const size = pulses.map((pulse) => child(pulse, "amplitude")?.number).find(Boolean) ?? 1;
  const timing = {
    start: `${round((until * Math.min(pulses.length, 4)) / 5)} ms`,
    duration: `${round(until / 10)} ms`,
  };
  const shapes = {
    Rectangular: { amplitude: `${size} ${unit}` },
    Ramp: { slope: `${round((10 * size) / until)} ${unit || "1"}/ms` },
    Exponential: { amplitude: `${size} ${unit}`, tau: `${round(until / 40)} ms` },
  };
  const forms = pulses.map((pulse, index) => {
    const has = (/** @type {string} */ name) => child(pulse, name)?.isDefault === false;
    const kind = has("slope") ? "Ramp" : has("tau") ? "Exponential" : "Rectangular";
    const levels = [...new Set([...Object.keys(shapes[kind]), ...["amplitude", "tau"].filter(has)])];
    const remove = () => replace(pulses.filter((other) => other !== pulse).map(written));
    return h(
      "fieldset",
      {},
      h(
        "legend",
        {},
        `${kind} pulse`,
        button("Remove", remove, { class: "quiet", "aria-label": `Remove pulse ${index + 1}` }),
      ),
      [...levels, "start", "duration", "period", "count"].map((name) => entryRow(model, pulse, name, "stimulus")),
    );
  });
  const adders = Object.entries(shapes).map(([kind, levels]) =>
    button(`+ ${kind}`, () => replace([...pulses.map(written), { ...timing, ...levels }]), {
      id: `stimulus-${waveform.path}-${kind}`,
    }),
  );
  return [forms, h("div", { class: "toolbar" }, adders)];
}

/** @param {Model} model @param {Key} waveform @param {number} until */
function designer(model, waveform, until) {
  const [{ x, y }, scale, list] = [course(waveform, until), timeScale(until), waveform.parent];
  const series = [{ name: "stimulus", x: inScale(x, scale), y, colour: 1 }];
  const preview = new LineChart(130).show("Preview", {
    x: labelled("time", scale.name),
    y: labelled("level", unitOf(waveform)),
    series,
  });
  const placing = under(waveform).filter((key) => ["at", "side", "region"].includes(key.key) && key.kind === "value");
  const remove = () =>
    list && model.change([[list.path, list.children.filter((other) => other !== waveform).map(written)]]);
  return h(
    "section",
    { class: "designer" },
    h(
      "h3",
      { class: "item" },
      titleOf(waveform),
      list?.kind === "list" &&
        button("Remove", remove, { class: "quiet", "aria-label": `Remove ${titleOf(waveform)}` }),
    ),
    preview.element,
    placing.map((key) =>
      keyRow(model, key, "stimulus", key.parent === waveform ? key.key : `${key.parent?.key} ${key.key}`),
    ),
    entryRow(model, waveform, "holding", "stimulus"),
    pulseForms(model, waveform, until),
  );
}

/** @param {Description} description */
export const waveforms = ({ keys }) => under(child(keys, "components")).filter(isWaveform);

/**
 * The change that adds a stimulus at a place: a copy of the last that has places, or else a mechanism that takes a
 * waveform. Undefined if the model has room for neither.
 * @param {Description} description @param {string} at @returns {[string, unknown] | undefined}
 */
export function addition(description, at) {
  const last = waveforms(description).findLast(
    (key) => key.parent?.kind === "list" && under(key).some((own) => own.key === "at"),
  );
  const moved = (/** @type {string} */ name, /** @type {unknown} */ value) => (name === "at" ? at : value);
  if (last?.parent)
    return [last.parent.path, [...written(last.parent), JSON.parse(JSON.stringify(written(last)), moved)]];
  const list = under(description.keys).find((key) => key.key === "mechanisms" && key.kind === "list");
  const takesCurrent = (/** @type {Declaration} */ one) => one.name === "holding" && one.unit === "nA";
  const plugin = PLUGINS.find(({ kind, parameters }) => kind === "mechanism" && parameters.some(takesCurrent));
  const pulses = [{ amplitude: "1 nA", duration: `${description.until / 10} ms` }];
  return list && plugin && [list.path, [...written(list), { use: plugin.name, at, pulses }]];
}

/** @param {Model} model @param {Description} description */
export function stimulusPanel(model, description) {
  const all = waveforms(description);
  const more = addition(description, "root");
  return [
    all.map((waveform) => designer(model, waveform, description.until || 1)),
    !all.length && h("p", { class: "hint" }, "Nothing in this model takes a waveform."),
    !all.length && more && button("Add a stimulus", () => model.change([more])),
  ];
}
