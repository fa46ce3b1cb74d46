// Running, pausing and stopping; and the list of runs.

import { button, checkbox, download, h } from "#dom.js";
import { scaled, timeScale } from "#format.js";
import { runFile } from "#workbench/api.js";

/** @typedef {import("#workbench/model.js").Model} Model */

export class Controls {
  progress = h("progress", { max: 1, value: 0, "aria-label": "Progress" });
  state = h("span", { class: "state", role: "status" });

  /** @param {Model} model */
  constructor(model) {
    const { runs } = model;
    /** @param {(run: Run) => unknown} act */
    const onCurrent = (act) => () => runs.current && act(runs.current);
    this.model = model;
    this.run = button("Run", () => model.build(true), { class: "primary", title: "Ctrl+Enter" });
    this.pause = button(
      "Pause",
      onCurrent((run) => (run.state === "paused" ? runs.resume(run) : runs.pause(run))),
      { class: "pause" },
    );
    this.stop = button(
      "Stop",
      onCurrent((run) => runs.stop(run)),
    );
    const eager = checkbox("Run on change", model.runsOnChange, (checked) => (model.runsOnChange = checked));
    this.element = h(
      "div",
      { class: "toolbar controls" },
      this.state,
      this.progress,
      eager,
      this.run,
      this.pause,
      this.stop,
    );
  }

  show() {
    const { current, isExpected } = this.model.runs;
    const { state = "", time = 0, until = 0 } = isExpected ? { state: "starting" } : (current ?? {});
    this.run.disabled = !this.model.path;
    this.pause.disabled = this.stop.disabled = !["running", "paused"].includes(state);
    this.pause.textContent = state === "paused" ? "Resume" : "Pause";
    this.progress.value = state === "finished" ? 1 : time / until || 0;
    this.state.textContent = state && `${state} at ${scaled(time, timeScale(until || time))}`;
    // A reader of the screen need not hear every step.
    this.state.ariaLive = state === "running" ? "off" : "polite";
  }
}

/** @param {import("#workbench/runs.js").Runs} runs */
export function runList(runs) {
  const { current } = runs;
  const chips = runs.all.map((run) => {
    const overlay = (/** @type {boolean} */ on) => runs.overlay(run, on);
    const box = {
      id: `overlay-${run.id}`,
      "aria-label": `Overlay ${run.label}`,
      title: "Overlay",
      disabled: run === current,
    };
    const choose = button(run.label, () => runs.choose(run), {
      id: `run-${run.id}`,
      title: run.id,
      "aria-pressed": String(run === current),
    });
    return h(
      "span",
      { class: `run${run === current ? " current" : ""}` },
      checkbox("", run.overlaid || run === current, overlay, box),
      choose,
    );
  });
  /** @param {string} text @param {string} name */
  const file = (text, name) =>
    current?.summary &&
    button(text, async () => download(name, await runFile(current.id, name)), { class: "quiet", id: `file-${name}` });
  return [
    h("div", { class: "chips", role: "group", "aria-label": "Runs" }, chips),
    file("All data", "probes.csv"),
    file("Report", "report.html"),
  ];
}
