// The model's text, with its error shown at its line.

import { fill, h } from "#dom.js";

/** How long after the last key the text is tried, in ms. */
const PAUSE = 600;

export class Editor {
  timer = 0;
  numbers = h("div", { class: "numbers", "aria-hidden": "true" });
  mark = h("div", { class: "mark" });
  message = h("p", { id: "editor-error", class: "error" });

  /** @param {import("#workbench/model.js").Model} model */
  constructor(model) {
    this.model = model;
    const oninput = () => {
      model.text = this.area.value;
      this.lay(0);
      clearTimeout(this.timer);
      this.timer = setTimeout(() => model.change([]), PAUSE);
    };
    this.area = h("textarea", {
      "aria-label": "The model's TOML",
      "aria-describedby": "editor-error",
      spellcheck: "false",
      wrap: "off",
      oninput,
    });
    this.element = h("div", { class: "editor" }, this.mark, this.numbers, this.area, this.message);
  }

  /** @param {number} faulty The number of the line at fault, or 0. */
  lay(faulty) {
    const lines = this.area.value.split("\n");
    this.area.rows = lines.length + 6;
    this.numbers.textContent = lines.map((_, index) => index + 1).join("\n");
    this.element.style.setProperty("--line", String(faulty));
    this.area.ariaInvalid = String(faulty > 0);
    this.mark.hidden = this.message.hidden = !faulty;
  }

  show() {
    const { text, error, faultyLine } = this.model;
    if (this.area.value !== text) this.area.value = text;
    this.lay(faultyLine);
    fill(this.message, error.split("\n")[0].replace(/^.*?:\d+: /, ""));
  }
}
