// The model that is open. Its text is the whole truth: forms change it, and the server says what it means.

import { ask } from "#workbench/api.js";
import { linked } from "#workbench/keys.js";

/** @typedef {[string, unknown]} Change A name for `[set]` and its value, or null to take the change back. */

/** A change in a few words. @param {string[]} change */
function described([name, value]) {
  const words = name.split(".").filter((part) => !/^\d+$/.test(part));
  return /^[[{]/.test(value) ? `new ${words.at(-1)}` : `${words.slice(-2).join(" ")} = ${value}`;
}

export class Model {
  path = "";
  text = "";
  saved = "";
  /** What its `[set]` holds. @type {Record<string, string>} */
  set = {};
  /** As of the last time that it was valid. @type {Description | undefined} */
  description;
  error = "";
  /** The name whose change is the likely cause of the error. */
  suspect = "";
  runsOnChange = true;
  builds = 0;
  /** Changes wait for each other, since each starts from the text that the last one left. @type {Promise<unknown>} */
  queue = Promise.resolve();

  /** @param {import("#workbench/runs.js").Runs} runs @param {() => void} onchange */
  constructor(runs, onchange) {
    this.runs = runs;
    this.onchange = onchange;
  }

  /** @param {string} path */
  async open(path) {
    const { text } = await ask("open", { path });
    await this.runs.clear();
    Object.assign(this, { path, text, saved: text, description: undefined });
    await this.change([]);
    if (this.description) await this.runs.addEarlier(this.description.title);
  }

  /** @param {Change[]} changes */
  async change(changes) {
    const edit = async () => Object.assign(this, await ask("edit", { text: this.text, changes }));
    // Text that is not TOML is for the build to refuse, which gives the line.
    const edited = this.queue.then(edit).catch((error) => changes.length && Promise.reject(error));
    this.queue = edited.catch(() => {});
    await edited;
    this.suspect = changes.at(-1)?.[0] ?? "";
    return this.build(this.runsOnChange);
  }

  /** Takes back every change since the model was opened or saved, and all that its `[set]` holds. */
  async reset() {
    this.text = this.saved;
    const { set } = await ask("edit", { text: this.text, changes: [] });
    return this.change(Object.keys(set).map((name) => [name, null]));
  }

  /** @param {boolean} run */
  async build(run) {
    const [turn, { path, text }] = [++this.builds, this];
    const changes = Object.entries(this.set).map(described);
    this.runs.expect(run);
    try {
      const { description, id } = await ask("build", { path, text, run, recordable: this.description?.recordable });
      if (turn !== this.builds) return id && ask("stop", { id });
      this.description = { ...description, keys: linked(description.keys) };
      this.error = "";
      if (id) this.runs.add(id, changes, description.until);
    } catch (error) {
      if (turn === this.builds) this.error = /** @type {Error} */ (error).message;
    }
    if (turn === this.builds) this.runs.isExpected = false;
    this.onchange();
  }

  /** Says whether it was saved; it is not if that would replace a file unasked. @param {string} path @param {boolean} overwrite */
  async save(path, overwrite) {
    const { text } = this;
    const { exists } = await ask("save", { path, text, overwrite });
    if (!exists) Object.assign(this, { path, saved: text }).onchange();
    return !exists;
  }

  /** The line of its own text that the error points at, or 0. */
  get faultyLine() {
    return this.error.startsWith(`${this.path}:`) ? Number.parseInt(this.error.slice(this.path.length + 1)) || 0 : 0;
  }
}
