// The current run's fields played back, and every variable's value at the chosen place and time.

import { fill, h } from "#dom.js";
import { Player } from "#fields/player.js";
import { quantity } from "#format.js";
import { interpolate } from "#plot/numbers.js";
import { Recording } from "#workbench/recording.js";

export class Playback {
  player = new Player(() => this.read());
  values = h("div", { class: "card values" });
  empty = h("p", { class: "hint" }, "This run has no fields to play back. The tab Record chooses them for the next.");
  element = h("div", { class: "stack" }, this.empty, this.player.element, this.values);
  /** @type {Run | undefined} */
  run;
  /** @type {Recording | undefined} */
  recording;
  isReading = false;

  /** @param {Run | undefined} run */
  async show(run) {
    const recording = run && Recording.of(run);
    if (recording && recording === this.recording) return;
    this.run = run;
    this.recording = recording;
    const contents = await recording?.contents;
    if (recording !== this.recording) return;
    this.empty.hidden = !!contents;
    this.player.element.hidden = !contents;
    this.values.hidden = !contents;
    if (contents && recording) await this.player.open(contents, (index) => recording.film(index));
  }

  /** The index of the chosen place among a field's values, if it lies on the same domain or is one value. @param {Field} field */
  placeIn(field) {
    return field.size === 1 ? 0 : field.domain === this.player.field.domain ? this.player.site : undefined;
  }

  /** Only one snapshot is asked for at a time, however fast the film plays. */
  async read() {
    const { player, recording, run } = this;
    if (this.isReading || !recording || !run) return;
    this.isReading = true;
    const { frame } = player;
    const snapshot = await recording.snapshot(frame).finally(() => (this.isReading = false));
    let start = 0;
    const fields = player.fields.map((field) => {
      const place = this.placeIn(field);
      start += field.size;
      return place !== undefined && { ...field, value: snapshot[start - field.size + place] };
    });
    const probes = run.traces.map((trace) => ({
      ...trace,
      help: "A probe, at its own place.",
      value: interpolate(trace.times, trace.values, player.times[frame]),
    }));
    const items = [...fields, ...probes].map(
      (one) => one && h("div", { title: one.help }, h("dt", {}, one.name), h("dd", {}, quantity(one.value, one.unit))),
    );
    fill(
      this.values,
      h("h3", {}, `Every variable at ${player.place.value} and ${player.clock.value}`),
      h("dl", {}, items),
    );
    if (frame !== player.frame) this.read();
  }
}
