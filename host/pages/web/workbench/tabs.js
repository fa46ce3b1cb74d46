// Tabs, of which only the one that shows is kept up to date.

import { button, fill, h } from "#dom.js";

/** Replaces an element's content, and leaves the focus, and what is being typed, where they were. @param {Element} element @param {Child} content */
export function refill(element, content) {
  const active = element.contains(document.activeElement) ? document.activeElement : null;
  const field = active instanceof HTMLInputElement && active.type === "text" ? active : undefined;
  const typed = field && {
    value: field.value,
    isEdited: field.value !== field.defaultValue,
    selection: [field.selectionStart, field.selectionEnd],
  };
  // An input that goes while it has the focus would commit what is half typed.
  field?.addEventListener("blur", (event) => event.stopImmediatePropagation(), { capture: true });
  fill(element, content);
  const heir = active?.id ? document.getElementById(active.id) : null;
  heir?.focus({ preventScroll: true });
  if (typed && heir instanceof HTMLInputElement) {
    if (typed.isEdited) heir.value = typed.value;
    heir.setSelectionRange(typed.selection[0], typed.selection[1]);
  }
}

export class Tabs {
  /** @param {string} label @param {Record<string, () => Child>} views Each gives its content. */
  constructor(label, views) {
    const names = Object.keys(views);
    this.views = views;
    this.chosen = names[0];
    this.buttons = names.map((name) => button(name, () => this.choose(name), { role: "tab", id: `tab-${name}` }));
    /** @param {KeyboardEvent} event */
    const onkeydown = ({ key }) => {
      const step = { ArrowLeft: names.length - 1, ArrowRight: 1 }[key];
      if (step) this.choose(names[(names.indexOf(this.chosen) + step) % names.length]).focus();
    };
    this.bar = h("div", { role: "tablist", "aria-label": label, onkeydown }, this.buttons);
    this.panel = h("div", { role: "tabpanel" });
  }

  /** @param {string} name */
  choose(name) {
    this.chosen = name;
    this.show();
    this.panel.scrollTop = 0;
    return this.buttons[Object.keys(this.views).indexOf(name)];
  }

  show() {
    for (const tab of this.buttons) {
      const isChosen = tab.textContent === this.chosen;
      Object.assign(tab, { ariaSelected: String(isChosen), tabIndex: isChosen ? 0 : -1 });
    }
    this.panel.setAttribute("aria-labelledby", `tab-${this.chosen}`);
    const content = this.views[this.chosen]();
    // A view that keeps its own element is left in place, so that a drag or a playback goes on.
    if (content !== this.panel.firstChild) refill(this.panel, content);
  }
}
