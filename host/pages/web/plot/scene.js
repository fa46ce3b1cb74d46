// A field on lines or triangles in space. Drag or press the arrow keys to turn it; + and - zoom; Escape goes back.

import { h } from "#dom.js";
import { number } from "#format.js";
import { Camera } from "#plot/camera.js";
import { colour } from "#plot/colours.js";
import { figure } from "#plot/figure.js";
import { ticks } from "#plot/numbers.js";
import { fillTriangles } from "#plot/raster.js";

/**
 * @typedef {{ from: number[], to: number[], label: string, ends: string[] }} Ruler
 * @typedef {{ title: string, label: string, positions: Numbers, values: Numbers, range: number[], picked?: number }} Look
 */

const [BAR, MARGIN] = [76, 22];

export class Scene {
  /** @type {Look | undefined} */
  look;
  /** @type {Ruler[]} */
  rulers = [];
  note = "";
  /** @type {((site: number) => void) | undefined} */
  onpick;
  /** @type {(x: number, y: number) => number} */
  siteAt = () => -1;
  /** @type {import("#plot/figure.js").Rows} */
  rows = () => {
    const { positions = [], values = [], label = "" } = this.look ?? {};
    const sites = Array.from(values, (value, k) => [
      positions[3 * k],
      positions[3 * k + 1],
      positions[3 * k + 2],
      value,
    ]);
    return [["x (um)", "y (um)", "z (um)", label], ...sites];
  };

  /** @param {Shape} shape @param {Camera} camera @param {Numbers[]} poses What must stay in view. @param {number} height */
  constructor(shape, camera, poses, height) {
    this.shape = shape;
    this.camera = camera;
    this.poses = poses;
    this.height = height;
    this.home = { yaw: camera.yaw, pitch: camera.pitch, zoom: 1 };
    let dragged = 0;
    this.canvas = h("canvas", {
      role: "img",
      tabindex: 0,
      style: `height: ${height}px`,
      onpointerdown: (event) => {
        dragged = 0;
        this.canvas.setPointerCapture(event.pointerId);
      },
      onpointermove: (event) => {
        if (!event.buttons) return;
        dragged += Math.hypot(event.movementX, event.movementY);
        if (dragged > 4) this.turn(event.movementX / 120, event.movementY / 120);
      },
      onclick: (event) => {
        const site = this.siteAt(event.offsetX, event.offsetY);
        if (dragged <= 4 && site >= 0) this.onpick?.(site);
      },
      ondblclick: () => this.press("Escape"),
      onwheel: (event) => event.ctrlKey && this.press(event.deltaY < 0 ? "+" : "-") && event.preventDefault(),
      onkeydown: (event) => !event.ctrlKey && this.press(event.key) && event.preventDefault(),
    });
    this.figure = figure(
      this.canvas,
      (width) => this.draw(width),
      () => this.rows(),
    );
    this.element = this.figure.element;
    const scene = new WeakRef(this);
    document.addEventListener("theme", Scene.repainting(scene));
  }

  /** A listener that does not keep its scene alive. @param {WeakRef<Scene>} scene */
  static repainting = (scene) => () => scene.deref()?.figure.redraw();

  /** @param {Look} look */
  show(look) {
    this.look = look;
    this.figure.name(look.title);
    this.figure.redraw();
    return this;
  }

  /** @param {number} yaw @param {number} pitch */
  turn(yaw, pitch, zoom = 1) {
    const { camera } = this;
    Object.assign(camera, { yaw: camera.yaw + yaw, pitch: camera.pitch + pitch, zoom: camera.zoom * zoom });
    this.figure.redraw();
  }

  /** Says whether the key means anything. @param {string} key */
  press(key) {
    /** @type {Record<string, [number, number, number?]>} */
    const turns = {
      ArrowLeft: [-0.15, 0],
      ArrowRight: [0.15, 0],
      ArrowUp: [0, -0.15],
      ArrowDown: [0, 0.15],
      "+": [0, 0, 1.25],
      "-": [0, 0, 0.8],
      Escape: [0, 0],
    };
    if (key === "Escape") Object.assign(this.camera, this.home);
    if (key in turns) this.turn(...turns[key]);
    return key in turns;
  }

  /** @param {number} width */
  draw(width) {
    const { canvas, camera, look, height } = this;
    const density = Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: Math.round(width * density), height: Math.round(height * density) });
    const pen = canvas.getContext("2d");
    if (!pen || !look) return;
    const margin = this.rulers.length ? MARGIN : 12;
    camera.fit(this.poses, width - BAR - 2 * margin, height - 2 * margin - 10);
    const centre = [(width - BAR) / 2, height / 2 - 6];
    const points = camera.project(look.positions, centre);
    if (this.shape.corners === 3) {
      const image = new ImageData(canvas.width, canvas.height);
      const sites = fillTriangles(
        image,
        points.map((x) => x * density),
        this.shape.elements,
        look.values,
        look.range,
      );
      this.siteAt = (x, y) => sites[Math.round(y * density) * image.width + Math.round(x * density)];
      pen.putImageData(image, 0, 0);
    }
    pen.scale(density, density);
    if (this.shape.corners === 2) this.drawLines(pen, points, look);
    const style = getComputedStyle(canvas);
    pen.clearRect(width - BAR, 0, BAR, height);
    Object.assign(pen, {
      font: `12px ${style.fontFamily}`,
      strokeStyle: style.color,
      fillStyle: style.color,
      lineWidth: 1,
    });
    this.rulers.forEach((ruler) => this.drawRuler(pen, ruler, centre));
    if (!this.rulers.length && (camera.yaw || camera.pitch)) this.drawCompass(pen, 30, height - 50);
    pen.textAlign = "left";
    pen.fillText(this.note, 4, height - 4);
    this.drawBar(pen, width - BAR + 8, look.range);
    if (look.picked !== undefined) ring(pen, points[3 * look.picked], points[3 * look.picked + 1]);
    Object.assign(pen, { globalCompositeOperation: "destination-over", fillStyle: style.backgroundColor });
    pen.fillRect(0, 0, width, height);
  }

  /** @param {CanvasRenderingContext2D} pen @param {Float64Array} points @param {Look} look */
  drawLines(pen, points, { values, range }) {
    const { elements, radii } = this.shape;
    const lines = Array.from({ length: elements.length / 2 }, (_, k) => [elements[2 * k], elements[2 * k + 1]]);
    pen.lineCap = "round";
    for (const [a, b] of lines.sort((one, other) => points[3 * one[0] + 2] - points[3 * other[0] + 2])) {
      pen.strokeStyle = colour((values[a] + values[b]) / 2, range);
      pen.lineWidth = Math.max(radii ? 2 * Math.min(radii[a], radii[b]) * this.camera.scale : 5, 2);
      pen.stroke(new Path2D(`M${points[3 * a]} ${points[3 * a + 1]}L${points[3 * b]} ${points[3 * b + 1]}`));
    }
    this.siteAt = (x, y) => {
      const gaps = Array.from(values, (_, site) => Math.hypot(points[3 * site] - x, points[3 * site + 1] - y));
      return gaps.reduce((best, gap, site) => (gap < gaps[best] ? site : best), 0);
    };
  }

  /** @param {CanvasRenderingContext2D} pen @param {Ruler} ruler @param {number[]} centre */
  drawRuler(pen, { from, to, label, ends }, centre) {
    const [ax, ay, , bx, by] = this.camera.project([...from, ...to], centre);
    pen.stroke(new Path2D(`M${ax} ${ay}L${bx} ${by}`));
    // The words go on the side of the line that is away from the middle.
    const length = Math.hypot(bx - ax, by - ay) || 1;
    const side = Math.sign((ax - centre[0]) * (ay - by) + (ay - centre[1]) * (bx - ax)) / length;
    const [nx, ny] = [(ay - by) * side, (bx - ax) * side];
    const beside = (/** @type {number} */ share) => [
      ax + (bx - ax) * share + 11 * nx,
      ay + (by - ay) * share + 12 * ny,
    ];
    pen.textAlign = Math.abs(nx) < 0.9 ? "center" : nx < 0 ? "right" : "left";
    ends.forEach((text, k) => pen.fillText(text, beside(0.04 + 0.92 * k)[0], beside(0.04 + 0.92 * k)[1] + 4));
    pen.save();
    pen.translate(beside(0.5)[0], beside(0.5)[1]);
    pen.rotate(Math.atan((by - ay) / (bx - ax)));
    pen.textAlign = "center";
    pen.fillText(label, 0, 4);
    pen.restore();
  }

  /** Where the three axes point. @param {CanvasRenderingContext2D} pen @param {number} x @param {number} y */
  drawCompass(pen, x, y) {
    const upright = Object.assign(
      new Camera([
        [0, 0],
        [0, 0],
        [0, 0],
      ]),
      { yaw: this.camera.yaw, pitch: this.camera.pitch },
    );
    const tips = upright.turned([1, 0, 0, 0, 1, 0, 0, 0, 1]);
    pen.textAlign = "center";
    ["x", "y", "z"].forEach((name, axis) => {
      pen.stroke(new Path2D(`M${x} ${y}l${16 * tips[3 * axis]} ${-16 * tips[3 * axis + 1]}`));
      pen.fillText(name, x + 24 * tips[3 * axis], y + 4 - 24 * tips[3 * axis + 1]);
    });
  }

  /** @param {CanvasRenderingContext2D} pen @param {number} x @param {number[]} range */
  drawBar(pen, x, range) {
    const [top, length] = [12, this.height - 40];
    for (const tick of ticks(range, length / 50)) {
      pen.fillText(number(tick, 7), x + 16, top + 4 + (length * (range[1] - tick)) / (range[1] - range[0]));
    }
    for (let y = 0; y < length; y++) {
      pen.fillStyle = colour(length - y, [0, length]);
      pen.fillRect(x, top + y, 11, 1.5);
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {number} x @param {number} y */
function ring(pen, x, y) {
  pen.beginPath();
  pen.arc(x, y, 5, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "black", lineWidth: 4 }).stroke();
  Object.assign(pen, { strokeStyle: "white", lineWidth: 2 }).stroke();
}
