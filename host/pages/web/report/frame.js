// What every report has: a heading, links to its sections, and the sections.

import { h, themeButton } from "#dom.js";

/** @param {string} title @param {Child} facts @param {Record<string, Child>} sections Empty ones are left out. */
export function showReport(title, facts, sections) {
  document.title = `${title} · nernst`;
  const shown = Object.entries(sections).filter(([, content]) => [content].flat().some(Boolean));
  const anchor = (/** @type {string} */ name) => name.toLowerCase().replaceAll(" ", "-");
  // In a notebook's frame a link to a fragment would load the notebook itself.
  const jump = (/** @type {string} */ name) => (/** @type {Event} */ event) => {
    event.preventDefault();
    document.getElementById(anchor(name))?.scrollIntoView();
  };
  const links = shown.map(([name]) => h("a", { href: `#${anchor(name)}`, onclick: jump(name) }, name));
  document.body.append(
    h(
      "header",
      {},
      h("span", { class: "brand" }, "nernst"),
      h("nav", { "aria-label": "Sections" }, links),
      themeButton(),
    ),
    h(
      "main",
      {},
      h("h1", {}, title),
      facts,
      shown.map(([name, content]) => h("section", { id: anchor(name) }, h("h2", {}, name), content)),
    ),
  );
}

/** @param {string} heading @param {Child} content */
export const card = (heading, content) => content && h("div", { class: "card" }, h("h3", {}, heading), content);

/** @param {string} heading @param {string} text */
export const listing = (heading, text) =>
  h("details", { class: "card" }, h("summary", {}, heading), h("pre", { tabindex: 0 }, text));
