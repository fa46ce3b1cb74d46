// The fields that a run has recorded, fetched as they are needed.

import { unpack, unpackFilm } from "#packed.js";
import { ask } from "#workbench/api.js";

/** While a run goes on, its fields are fetched anew this often, in ms. */
const REFRESH = 1500;

export class Recording {
  /** @type {Map<number, Promise<Film>>} */
  films = new Map();
  /** @type {[number, Promise<Float64Array>] | undefined} */
  latest;
  made = performance.now();

  /** @param {Run} run */
  constructor(run) {
    this.id = run.id;
    this.state = run.state;
    /** Null if it has none. @type {Promise<Contents | null>} */
    this.contents = ask("contents", { id: run.id });
  }

  /** @type {WeakMap<Run, Recording>} */
  static known = new WeakMap();

  /** @param {Run} run */
  static of(run) {
    const old = Recording.known.get(run);
    const isFresh = old?.state === run.state && (run.state !== "running" || performance.now() - old.made < REFRESH);
    const recording = isFresh ? old : new Recording(run);
    Recording.known.set(run, recording);
    return recording;
  }

  /** @param {number} index */
  film(index) {
    const film = this.films.get(index) ?? ask("field", { id: this.id, index }).then(unpackFilm);
    this.films.set(index, film);
    return film;
  }

  /** The values of each field in turn. @param {number} index */
  snapshot(index) {
    if (this.latest?.[0] !== index) this.latest = [index, ask("snapshot", { id: this.id, index }).then(unpack)];
    return this.latest[1];
  }
}
