// The coupling graph: components in the order in which they run, and an arc for the fields that each passes on.

import { h, svg } from "#dom.js";

const [BOX, TALL, GAP, STEP] = [170, 52, 50, 34];

/** @param {string} text @param {number} most */
const short = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** @param {Graph} graph @param {string} name @returns {string[]} */
function running(graph, name) {
  return graph.loops.find((loop) => loop.name === name)?.order.flatMap((member) => running(graph, member)) ?? [name];
}

/** Arcs forward go over the row and arcs back under it. @param {Graph} graph */
export function couplingGraph(graph) {
  const order = running(graph, graph.loops[0].name);
  const centre = (/** @type {number} */ place) => 10 + BOX / 2 + place * (BOX + GAP);
  const arcs = order.flatMap((from, a) =>
    order.flatMap((to, b) => {
      const wires = graph.wires.filter((wire) => wire.from === from && wire.to === to);
      return wires.length ? [{ a, b, wires, side: b > a ? -1 : 1, rise: STEP * Math.max(Math.abs(b - a), 0.6) }] : [];
    }),
  );
  const room = (/** @type {number} */ side) =>
    24 + Math.max(0, ...arcs.filter((arc) => arc.side === side).map((arc) => arc.rise));
  const top = room(-1);
  const drawn = arcs.map(({ a, b, wires, side, rise }) => {
    const offset = a === b ? 25 : Math.sign(b - a) * Math.max(60 - 16 * Math.abs(b - a), 4);
    const [start, end, y] = [centre(a) + offset, centre(b) - offset, top + (side > 0 ? TALL : 0)];
    const [bend, tip] = [y + (side * rise * 4) / 3, y + side * 7];
    const names = [...new Set(wires.map((wire) => wire.field.split(".")[0]))].join(", ");
    return svg(
      "g",
      {},
      svg("title", {}, wires.map((wire) => `${wire.field} → ${wire.input} (${wire.manner})`).join("\n")),
      svg("path", { class: "wire", d: `M${start} ${y}C${start} ${bend} ${end} ${bend} ${end} ${tip}` }),
      svg("path", { class: "arrow", d: `M${end} ${y}l-4.5 ${side * 9}h9z` }),
      svg("text", { class: "middle", x: (start + end) / 2, y: y + side * (rise + 10) + 4 }, short(names, 32)),
    );
  });
  const boxes = graph.components.map(({ name, domain, plugins }) => {
    const x = centre(order.indexOf(name));
    return svg(
      "g",
      {},
      svg("title", {}, plugins.join(", ")),
      svg("rect", { class: "node", x: x - BOX / 2, y: top, width: BOX, height: TALL, rx: 8 }),
      svg("text", { class: "middle strong", x, y: top + 22 }, short(name, 20)),
      svg(
        "text",
        { class: "middle tick", x, y: top + 40 },
        short(domain ? `${plugins[0]} on ${domain}` : plugins[0], 27),
      ),
    );
  });
  const size = { width: order.length * (BOX + GAP) - GAP + 20, height: top + TALL + room(1) };
  const attributes = {
    ...size,
    viewBox: `0 0 ${size.width} ${size.height}`,
    role: "img",
    "aria-label": "The coupling graph",
  };
  return h("div", { class: "stage graph" }, svg("svg", attributes, drawn, boxes));
}
