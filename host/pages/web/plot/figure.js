// The frame round a plot, with its title and its exports.

import { button, download, h } from "#dom.js";

/** @typedef {() => (string | number)[][]} Rows */

const STYLED = [
  "fill",
  "stroke",
  "stroke-width",
  "stroke-dasharray",
  "opacity",
  "font-size",
  "font-family",
  "text-anchor",
];

/** @param {string | number} cell */
function csvCell(cell) {
  if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : "";
  // A spreadsheet would run text that starts as a formula does.
  const text = /^[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell;
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The drawing as a file, which must carry the styles that the page gave it. @param {SVGSVGElement} drawing */
function standalone(drawing) {
  const copy = /** @type {SVGSVGElement} */ (drawing.cloneNode(true));
  const copies = copy.querySelectorAll("*");
  drawing.querySelectorAll("*").forEach((original, index) => {
    const style = getComputedStyle(original);
    for (const name of STYLED) copies[index].setAttribute(name, style.getPropertyValue(name));
  });
  copy.querySelectorAll(".cursor").forEach((cursor) => cursor.remove());
  copy.style.background = getComputedStyle(drawing).backgroundColor;
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

/** @param {SVGSVGElement} drawing */
async function rasterised(drawing) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(standalone(drawing)) });
  await image.decode();
  const canvas = h("canvas", { width: 2 * image.width, height: 2 * image.height });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas;
}

/**
 * @param {SVGSVGElement | HTMLCanvasElement} drawing
 * @param {(width: number) => void} draw Called when the figure is first shown, and when its width changes.
 * @param {Rows} rows
 */
export function figure(drawing, draw, rows) {
  const [title, readout] = [h("span", { class: "title" }), h("span", { class: "readout" })];
  /** @param {string} ending @param {Blob | null} blob */
  const save = (ending, blob) => blob && download(`${title.textContent}.${ending}`, blob);
  const png = async () =>
    (drawing instanceof SVGElement ? await rasterised(drawing) : drawing).toBlob((b) => save("png", b));
  const csv = () =>
    save(
      "csv",
      new Blob([
        rows()
          .map((row) => `${row.map(csvCell).join(",")}\n`)
          .join(""),
      ]),
    );
  const exports = h(
    "span",
    { class: "exports", role: "group", "aria-label": "Export" },
    button("PNG", png),
    drawing instanceof SVGElement && button("SVG", () => save("svg", standalone(drawing))),
    button("CSV", csv),
  );
  const stage = h("div", { class: "stage" }, drawing);
  const element = h("figure", {}, h("figcaption", {}, title, readout, exports), stage);
  let width = 0;
  const redraw = () => {
    width = stage.clientWidth;
    if (width > 0) draw(width);
  };
  new ResizeObserver(() => stage.clientWidth !== width && redraw()).observe(stage);
  /** @param {string} text */
  const name = (text) => {
    title.textContent = text;
    drawing.setAttribute("aria-label", text);
  };
  return { element, readout, redraw, name };
}
