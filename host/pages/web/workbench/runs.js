// The runs of the open model. The newest is followed as it goes.

import { unpackTraces } from "#packed.js";
import { ask } from "#workbench/api.js";

const LONGEST_LABEL = 36;

export class Runs {
  /** The newest comes first. @type {Run[]} */
  all = [];
  /** The one that the views show. @type {Run | undefined} */
  current;
  /** What the current one has to say. */
  error = "";
  warnings = "";
  made = 0;
  /** A model is being built for a new run. */
  isExpected = false;

  /** @param {() => void} onchange */
  constructor(onchange) {
    this.onchange = onchange;
  }

  /** The current run, and those laid over it. */
  get shown() {
    return [...(this.current ? [this.current] : []), ...this.all.filter((run) => run.overlaid && run !== this.current)];
  }

  /** @param {string} id @param {string} label @param {string} state @param {number} until @returns {Run} */
  static blank = (id, label, state, until) => ({
    id,
    label,
    state,
    until,
    time: 0,
    traces: [],
    summary: null,
    overlaid: false,
  });

  /** @param {boolean} isExpected */
  expect(isExpected) {
    this.isExpected = isExpected;
    if (isExpected) this.onchange();
  }

  async clear() {
    await Promise.all(this.all.map((run) => this.stop(run)));
    Object.assign(this, { all: [], current: undefined, error: "", warnings: "", made: 0 }).onchange();
  }

  /** @param {string} id @param {string[]} changes @param {number} until */
  add(id, changes, until) {
    // The latest change says the most, so a long list is cut at its start.
    const all = changes.join(", ") || "as written";
    const label =
      all.length > LONGEST_LABEL ? `${changes.length > 1 ? "…, " : ""}${changes.at(-1)}`.slice(0, LONGEST_LABEL) : all;
    this.all.forEach((run) => this.stop(run));
    this.current = Runs.blank(id, `${++this.made}: ${label}`, "running", until);
    this.all.unshift(this.current);
    return this.follow(this.current);
  }

  /** Lists the runs that a model of this title has left before. @param {string} title */
  async addEarlier(title) {
    /** @type {string[]} */
    const ids = await ask("earlier", { title });
    const fresh = ids.filter((id) => this.all.every((run) => run.id !== id));
    this.all.push(...fresh.map((id) => Runs.blank(id, id, "earlier", 0)));
    this.onchange();
  }

  /** @param {Run} run */
  async follow(run) {
    this.onchange();
    do {
      /** @type {Status} */
      const { state, time, summary, traces, error, warnings } = await ask("status", { id: run.id });
      Object.assign(run, { state, summary, time: summary?.time.value ?? time, traces: unpackTraces(traces) });
      if (run === this.current) Object.assign(this, { error: error ?? summary?.error ?? "", warnings });
      this.onchange();
    } while (run.state === "running");
  }

  /** @param {Run} run */
  choose(run) {
    this.current = run;
    return run.state === "running" ? this.onchange() : this.follow(run);
  }

  /** @param {Run} run @param {boolean} overlaid */
  overlay(run, overlaid) {
    run.overlaid = overlaid;
    return run.state === "earlier" ? this.follow(run) : this.onchange();
  }

  /** @param {Run} run */
  pause = (run) => ask("pause", { id: run.id });

  /** @param {Run} run */
  async resume(run) {
    run.state = "resuming";
    this.onchange();
    await ask("resume", { id: run.id }).finally(() => this.follow(run));
  }

  /** @param {Run} run */
  async stop(run) {
    if (!["running", "paused"].includes(run.state)) return;
    await ask("stop", { id: run.id });
    if (run.state === "paused") await this.follow(run);
  }
}
