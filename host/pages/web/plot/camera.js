// Looking at a box from any side, with no perspective.

import { extent } from "#plot/numbers.js";

/** The range of each coordinate. @param {Numbers[]} poses Each has x, y and z of every site. */
export function bounds(poses) {
  return [0, 1, 2].map((axis) => {
    const along = poses.map((positions) =>
      Float64Array.from({ length: positions.length / 3 }, (_, k) => positions[3 * k + axis]),
    );
    const first = along[0][0];
    return along.every((values) => values.every((value) => value === first)) ? [first, first] : extent(along);
  });
}

export class Camera {
  yaw = 0;
  pitch = 0;
  zoom = 1;
  /** Pixels for each unit of length, as last fitted. */
  scale = 1;

  /** @param {number[][]} box @param {number[]} stretch What each coordinate is multiplied by. */
  constructor(box, stretch = [1, 1, 1]) {
    this.box = box;
    this.stretch = stretch;
  }

  /** The vertical is y. @param {Numbers} positions */
  turned(positions) {
    const [cy, sy, cp, sp] = [Math.cos(this.yaw), Math.sin(this.yaw), Math.cos(this.pitch), Math.sin(this.pitch)];
    const [mx, my, mz] = this.box.map(([low, high]) => (low + high) / 2);
    const [kx, ky, kz] = this.stretch;
    const points = new Float64Array(positions.length);
    for (let k = 0; k < positions.length; k += 3) {
      const x = (positions[k] - mx) * kx,
        y = (positions[k + 1] - my) * ky,
        z = (positions[k + 2] - mz) * kz;
      const depth = cy * z - sy * x;
      points[k] = cy * x + sy * z;
      points[k + 1] = cp * y - sp * depth;
      points[k + 2] = sp * y + cp * depth;
    }
    return points;
  }

  /** Chooses the scale at which these fill an area. @param {Numbers[]} poses @param {number} width @param {number} height */
  fit(poses, width, height) {
    const reach = bounds(poses.map((pose) => this.turned(pose))).map(([low, high]) => 2 * Math.max(-low, high));
    this.scale = this.zoom * Math.min(width / reach[0], height / reach[1], Number.MAX_SAFE_INTEGER);
  }

  /** Each site's x and y in pixels, and its nearness. @param {Numbers} positions @param {number[]} centre */
  project(positions, [x, y]) {
    return this.turned(positions).map((value, k) =>
      k % 3 === 0 ? x + value * this.scale : k % 3 === 1 ? y - value * this.scale : value * this.scale,
    );
  }
}
