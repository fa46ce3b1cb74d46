// A cable's longest path, with its electrodes to drag: those that stimulate above it, and those that record below.

import { button, h } from "#dom.js";
import { lengthScale, number, scaled, unit } from "#format.js";
import { clamp, ticks } from "#plot/numbers.js";
import { assigning, child, isWaveform, parameterOf, setting, textOf, titleOf, under } from "#workbench/keys.js";
import { addition } from "#workbench/stimulus.js";

/**
 * @typedef {import("#workbench/model.js").Model} Model
 * @typedef {{ key: Key, label: string, distance: number, records: boolean }} Electrode
 */

/** A drag lands on one of about this many places. */
const STOPS = 120;
/** Electrodes nearer than this share of the path are stacked. */
const CROWDED = 0.11;

/** @param {Key | undefined} key @returns {Key | undefined} */
const waveformOver = (key) => (!key || isWaveform(key) ? key : waveformOver(key.parent));

/** @param {Description} description @param {string} domain @returns {Electrode[]} */
function electrodes({ keys, components, reaches }, domain) {
  const names = components.filter((component) => component.domain === domain).map((component) => component.name);
  const reads = (/** @type {Key} */ probe) => names.some((name) => child(probe, "field")?.value?.includes(`${name}.`));
  const probes = child(keys, "probes")?.children.filter(reads) ?? [];
  const owners = [...names.map((name) => child(child(keys, "components"), name)), ...probes];
  /** @type {Record<string, number>} */
  const named = { root: 0, tip: reaches[domain] };
  const found = owners.flatMap(under).flatMap((key) => {
    const [distance, table] = [key.number ?? named[textOf(key)], key.parent];
    if (key.key !== "at" || distance === undefined || !table) return [];
    const waveform = waveformOver(table);
    const label =
      waveform && waveform !== table ? `${table.key} ${titleOf(waveform).split(" ").pop()}` : titleOf(table);
    return [{ key, label, distance, records: probes.includes(table) }];
  });
  // Those that take their place from one parameter move as one.
  const isTwin = (/** @type {Electrode} */ a, /** @type {Electrode} */ b) =>
    a === b || (a.records === b.records && !!parameterOf(a.key) && parameterOf(a.key) === parameterOf(b.key));
  const firsts = found.filter((one) => found.find((other) => isTwin(one, other)) === one);
  return firsts.map((one) => ({
    ...one,
    label: found
      .filter((other) => isTwin(one, other))
      .map((twin) => twin.label)
      .join(", "),
  }));
}

/** @param {Model} model @param {Electrode} electrode @param {number} reach @param {number} tier */
function handle(model, { key, label, distance, records }, reach, tier) {
  const [scale, step] = [lengthScale(reach), ticks([0, reach], STOPS)[1]];
  let [now, grip] = [distance, NaN];
  const move = (/** @type {number} */ to) => {
    now = to;
    element.style.left = `${(100 * Math.min(now, reach)) / reach}%`;
    element.dataset.place = element.ariaValueText = scaled(now, scale);
    element.ariaValueNow = String(now);
  };
  const snap = (/** @type {number} */ to) =>
    move(clamp(Math.round(to / step), 0, Math.floor(reach / step + 1e-9)) * step);
  const drop = () =>
    now !== distance && model.change([assigning(key, `${Number((now / scale.size).toPrecision(6))} ${scale.name}`)]);
  const pointed = (/** @type {PointerEvent} */ event) =>
    (event.clientX / (element.parentElement?.clientWidth ?? 1)) * reach;
  /** @type {Record<string, number>} */
  const strides = {
    ArrowLeft: -step,
    ArrowRight: step,
    PageDown: -10 * step,
    PageUp: 10 * step,
    Home: -reach,
    End: reach,
  };
  /** @type {HTMLElement} */
  const element = h(
    "div",
    {
      id: `fibre-${key.path}`,
      class: `electrode ${records ? "records" : "stimulates"}`,
      style: `--tier: ${tier}`,
      role: "slider",
      tabindex: 0,
      "aria-label": label,
      "aria-valuemin": 0,
      "aria-valuemax": reach,
      onpointerdown: (event) => {
        grip = now - pointed(event);
        element.setPointerCapture(event.pointerId);
      },
      onpointermove: (event) => element.hasPointerCapture(event.pointerId) && snap(grip + pointed(event)),
      onpointerup: drop,
      onkeydown: (event) => {
        if (!(event.key in strides)) return;
        event.preventDefault();
        snap(now + strides[event.key]);
      },
      onkeyup: (event) => event.key in strides && drop(),
    },
    h("span", {}, label),
  );
  move(distance);
  return element;
}

/** The change that adds a probe of the field that the others read. @param {Description} description @param {string} domain @param {string} at */
function probeAddition({ keys, components, recorded }, domain, at) {
  const fields = components
    .filter((one) => one.domain === domain)
    .flatMap((one) => one.fields.map((field) => field.name));
  const field = recorded.find((name) => fields.includes(name)) ?? fields[0];
  const probes = child(keys, "probes");
  const free = Array.from({ length: (probes?.children.length ?? 0) + 1 }, (_, k) => `probe_${k + 1}`).find(
    (name) => !child(probes, name),
  );
  return probes && free && setting(probes, free, { field, at });
}

/** @param {Model} model @param {Description} description @param {string} domain */
function fibre(model, description, domain) {
  const [all, reach] = [electrodes(description, domain), description.reaches[domain]];
  const scale = lengthScale(reach);
  /** The last place taken on each tier, above and below. @type {number[][]} */
  const tiers = [[], []];
  const handles = all
    .toSorted((a, b) => a.distance - b.distance)
    .map((one) => {
      const side = tiers[Number(one.records)];
      const free = side.findIndex((taken) => one.distance - taken > CROWDED * reach);
      const tier = free < 0 ? side.length : free;
      side[tier] = one.distance;
      return handle(model, one, reach, tier);
    });
  const marks = ticks([0, reach], 6).map((tick, k, every) =>
    h(
      "span",
      { style: `left: ${(100 * tick) / reach}%` },
      number(tick / scale.size),
      k === every.length - 1 && ` ${unit(scale.name)}`,
    ),
  );
  const middle = `${Number((reach / 2 / scale.size).toPrecision(2))} ${scale.name}`;
  const adder = (/** @type {string} */ text, /** @type {[string, unknown] | undefined | ""} */ change) =>
    change && button(text, () => model.change([change]), { id: `fibre-${domain}-${text}` });
  return h(
    "div",
    { class: "card fibre" },
    h(
      "div",
      { class: "toolbar" },
      h("h3", {}, domain),
      h("span", { class: "hint" }, "Drag an electrode, or use the arrow keys."),
      adder("+ Stimulating electrode", addition(description, middle)),
      adder("+ Recording electrode", probeAddition(description, domain, middle)),
    ),
    h(
      "div",
      { class: "track", style: `--above: ${tiers[0].length}; --below: ${tiers[1].length}` },
      h("div", { class: "marks" }, marks),
      handles,
    ),
  );
}

/** @param {Model} model @param {Description} description */
export const fibres = (model, description) =>
  Object.keys(description.reaches).map((domain) => fibre(model, description, domain));
