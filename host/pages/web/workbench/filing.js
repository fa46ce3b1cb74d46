// Opening and saving models.

import { button, fill, h } from "#dom.js";
import { ask } from "#workbench/api.js";

/** @typedef {import("#workbench/model.js").Model} Model */

/** @param {string} title @param {(close: () => void) => Child} content */
function dialog(title, content) {
  const close = () => element.close();
  const head = h("div", { class: "item" }, h("h2", {}, title), button("Close", close, { class: "quiet" }));
  /** @type {HTMLDialogElement} */
  const element = h("dialog", { "aria-label": title, onclose: () => element.remove() }, head, content(close));
  document.body.appendChild(element).showModal();
}

/** @param {Model} model */
export async function openDialog(model) {
  /** @type {{ examples: { path: string, title: string }[], models: string[] }} */
  const { examples, models } = await ask("list");
  dialog("Open a model", (close) => {
    /** @param {string} path @param {string} title @param {string} detail */
    const entry = (path, title, detail) => {
      const open = () => {
        if (model.text !== model.saved && !confirm(`Leave the changes to ${model.path} unsaved?`)) return undefined;
        close();
        return model.open(path);
      };
      return h("button", { type: "button", class: "entry", onclick: open }, title, h("small", {}, detail));
    };
    const lists = [
      h(
        "section",
        {},
        h("h3", {}, "Examples"),
        examples.map(({ path, title }) => entry(path, title, path.replace(/^.*?\//, ""))),
      ),
      models.length > 0 &&
        h(
          "section",
          {},
          h("h3", {}, "In this folder"),
          models.map((path) => entry(path, path, "")),
        ),
    ];
    const body = h("div", { class: "entries" }, lists);
    /** @param {{ target: HTMLInputElement }} event */
    const oninput = ({ target }) => {
      for (const one of body.querySelectorAll("button"))
        one.hidden = !one.textContent?.toLowerCase().includes(target.value.toLowerCase());
    };
    return [
      h("input", { type: "text", placeholder: "Search", "aria-label": "Search", autofocus: true, oninput }),
      body,
    ];
  });
}

/** A model is saved beside the file that it came from, since its paths start there. @param {Model} model */
export function saveDialog(model) {
  const folder = model.path.replace(/[^/]*$/, "");
  const own = model.path.slice(folder.length);
  const isExample = folder.startsWith("nernst-examples/") && !own.startsWith("my-");
  const name = h("input", {
    type: "text",
    id: "save-name",
    value: isExample ? `my-${own}` : own,
    pattern: "[^\\/\\\\]+",
    required: true,
    autofocus: true,
  });
  const message = h("div", { role: "alert" });
  dialog("Save the model", (close) => {
    /** @param {boolean} overwrite */
    const save = async (overwrite) => {
      const path = folder + name.value.replace(/(\.toml)?$/, ".toml");
      try {
        if (await model.save(path, overwrite || path === model.path)) close();
        else
          fill(
            message,
            h(
              "p",
              { class: "item" },
              `${path} exists.`,
              button("Replace it", () => save(true)),
            ),
          );
      } catch (error) {
        fill(message, h("p", { class: "error" }, /** @type {Error} */ (error).message));
      }
    };
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      save(false);
    };
    const label = h("label", { for: "save-name" }, `Name, in ${folder || "./"}`);
    return [h("form", { class: "toolbar", onsubmit }, label, name, h("button", { class: "primary" }, "Save")), message];
  });
}
