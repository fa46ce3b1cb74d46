// A pair of axes round a rectangle.

import { svg } from "#dom.js";
import { number } from "#format.js";
import { ticks } from "#plot/numbers.js";

export const LETTER = 6.8;

export class Axes {
  /**
   * @param {{ width: number, height: number, top: number, right: number }} room
   * @param {number[]} xRange @param {number[]} yRange
   */
  constructor({ width, height, top, right }, xRange, yRange) {
    this.xRange = xRange;
    this.yRange = yRange;
    this.top = top;
    this.bottom = height - 42;
    this.right = width - right;
    this.yTicks = ticks(yRange, (this.bottom - top) / 45);
    this.left = 30 + LETTER * Math.max(4, ...this.yTicks.map((tick) => number(tick, 12).length));
  }

  /** @param {number} value */
  x = (value) => this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * (this.right - this.left);

  /** @param {number} value */
  y = (value) =>
    this.bottom - ((value - this.yRange[0]) / (this.yRange[1] - this.yRange[0])) * (this.bottom - this.top);

  /** The values under the pointer. @param {MouseEvent} event @param {Element} drawing */
  at(event, drawing) {
    const box = drawing.getBoundingClientRect();
    const across = (event.clientX - box.left - this.left) / (this.right - this.left);
    const up = (this.bottom - event.clientY + box.top) / (this.bottom - this.top);
    return [across, up].map((share, axis) => {
      const [low, high] = axis ? this.yRange : this.xRange;
      return low + Math.min(Math.max(share, 0), 1) * (high - low);
    });
  }

  get box() {
    return { x: this.left, y: this.top, width: this.right - this.left, height: this.bottom - this.top };
  }

  /** @param {string} xLabel @param {string} yLabel */
  draw(xLabel, yLabel) {
    const { left, right, top, bottom } = this;
    const across = ticks(this.xRange, (right - left) / 70).map((tick) => [
      svg("path", { class: "grid", d: `M${this.x(tick)} ${top}V${bottom + 4}` }),
      svg("text", { class: "tick middle", x: this.x(tick), y: bottom + 17 }, number(tick, 12)),
    ]);
    const up = this.yTicks.map((tick) => [
      svg("path", { class: "grid", d: `M${left - 4} ${this.y(tick)}H${right}` }),
      svg("text", { class: "tick end", x: left - 7, y: this.y(tick) + 4 }, number(tick, 12)),
    ]);
    return [
      across,
      up,
      svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }),
      svg("text", { class: "middle", x: (left + right) / 2, y: bottom + 36 }, xLabel),
      svg("text", { class: "middle", transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` }, yLabel),
    ];
  }
}
