// The workbench: the model's forms on the left, and what its runs gave on the right.

import { button, fill, h, pageData, themeButton } from "#dom.js";
import { measures } from "#measures.js";
import { TraceCharts } from "#plot/traces.js";
import { channels } from "#workbench/channels.js";
import { Controls, runList } from "#workbench/controls.js";
import { Editor } from "#workbench/editor.js";
import { fibres } from "#workbench/fibre.js";
import { openDialog, saveDialog } from "#workbench/filing.js";
import { Model } from "#workbench/model.js";
import { methodPanel, parametersPanel, recordPanel } from "#workbench/panels.js";
import { Plane } from "#workbench/plane.js";
import { Playback } from "#workbench/playback.js";
import { Runs } from "#workbench/runs.js";
import { stimulusPanel } from "#workbench/stimulus.js";
import { Tabs, refill } from "#workbench/tabs.js";

const runs = new Runs(showRuns);
const model = new Model(runs, showModel);
const [controls, editor, traces, playback] = [
  new Controls(model),
  new Editor(model),
  new TraceCharts(),
  new Playback(),
];
const plane = new Plane(playback);
const [title, file, strip, tiles] = [h("h1"), h("span", { class: "file" }), h("div", { class: "stack" }), h("div")];
const [alert, list] = [h("div", { role: "alert", class: "stack" }), h("div", { class: "toolbar runs" })];
const overview = h("div", { class: "stack" }, traces.element, tiles);
/** What went wrong that is neither the model's fault nor a run's. */
let mishap = "";
let listed = "";

/** @param {(model: Model, description: Description) => Child} panel */
const described = (panel) => () => model.description && panel(model, model.description);

const forms = new Tabs("The model", {
  Parameters: described(parametersPanel),
  Stimulus: described(stimulusPanel),
  Method: described(methodPanel),
  Record: described(recordPanel),
  TOML() {
    editor.show();
    return editor.element;
  },
});

const views = new Tabs("The results", {
  Traces() {
    // The last run stays until the new one has something to show.
    if (runs.current?.state === "running" && !runs.current.traces.length) return overview;
    traces.show(runs.shown, runs.current?.until);
    fill(tiles, measures(runs.shown));
    return overview;
  },
  Fields() {
    playback.show(runs.current);
    return playback.element;
  },
  Plot() {
    plane.show(runs.shown);
    return plane.element;
  },
  Channels: described((_, description) => channels(description)),
});

function showAlerts() {
  const errors = [mishap, model.error, runs.error].map((text) => text && h("pre", { class: "error" }, text));
  fill(alert, errors, runs.warnings && !runs.error && h("pre", { class: "hint" }, runs.warnings));
}

function showRuns() {
  controls.show();
  // The list is left alone while only the time moves, so that it can be clicked.
  const now = JSON.stringify([runs.current?.id, runs.all.map((run) => [run.id, run.state, run.overlaid])]);
  if (now !== listed) refill(list, runList(runs));
  listed = now;
  showAlerts();
  views.show();
}

function showModel() {
  mishap = "";
  title.textContent = model.description?.title || model.path || "Open a model to begin";
  document.title = `${title.textContent} · nernst`;
  file.textContent = model.path + (model.text === model.saved ? "" : " (changed)");
  save.disabled = reset.disabled = !model.path;
  if (model.path && !model.description) forms.chosen = "TOML";
  forms.show();
  refill(strip, described(fibres)());
  showRuns();
}

const save = button("Save…", () => saveDialog(model), { title: "Ctrl+S" });
const reset = button("Reset", () => model.reset(), { title: "Take back every change" });
const open = button("Open…", () => openDialog(model));
document.body.append(
  h("header", {}, h("span", { class: "brand" }, "nernst"), open, save, reset, file, controls.element, themeButton()),
  h("aside", {}, forms.bar, forms.panel),
  h("main", {}, title, alert, strip, h("div", { class: "switcher" }, views.bar, list), views.panel),
);

addEventListener("unhandledrejection", (event) => {
  mishap = event.reason?.message ?? String(event.reason);
  showAlerts();
});
addEventListener("beforeunload", (event) => model.text !== model.saved && event.preventDefault());
addEventListener("keydown", (event) => {
  const pressed = event.ctrlKey || event.metaKey ? { Enter: controls.run, s: save }[event.key] : undefined;
  if (pressed) event.preventDefault();
  pressed?.click();
});

showModel();
const first = pageData().model;
if (first) model.open(first);
else openDialog(model);
