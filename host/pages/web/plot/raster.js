// Filling triangles with a depth buffer. It needs no graphics card, and colours each pixel by its own value.

import { MAP, level } from "#plot/colours.js";

/**
 * @param {ImageData} image
 * @param {Float64Array} points For each site its x and y in pixels, and its nearness.
 * @param {Numbers} triangles @param {Numbers} values @param {number[]} range
 * @returns {Int32Array} The site that each pixel is nearest to, or -1.
 */
export function fillTriangles(image, points, triangles, values, range) {
  const { width, height, data } = image;
  const nearness = new Float32Array(width * height).fill(-Infinity);
  const sites = new Int32Array(width * height).fill(-1);
  for (let first = 0; first < triangles.length; first += 3) {
    const a = triangles[first],
      b = triangles[first + 1],
      c = triangles[first + 2];
    const ax = points[3 * a],
      ay = points[3 * a + 1],
      az = points[3 * a + 2];
    const ux = points[3 * b] - ax,
      uy = points[3 * b + 1] - ay,
      uz = points[3 * b + 2] - az;
    const vx = points[3 * c] - ax,
      vy = points[3 * c + 1] - ay,
      vz = points[3 * c + 2] - az;
    const area = ux * vy - uy * vx;
    if (!area) continue;
    // Lit from the eye, so that a face seen squarely has the map's own colours.
    const light = 0.55 + (0.45 * Math.abs(area)) / Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, area);
    const left = Math.max(Math.ceil(ax + Math.min(0, ux, vx)), 0),
      right = Math.min(ax + Math.max(0, ux, vx), width - 1);
    const top = Math.max(Math.ceil(ay + Math.min(0, uy, vy)), 0),
      bottom = Math.min(ay + Math.max(0, uy, vy), height - 1);
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((x - ax) * vy - (y - ay) * vx) / area,
          v = ((y - ay) * ux - (x - ax) * uy) / area,
          w = 1 - u - v;
        const pixel = y * width + x,
          z = az + u * uz + v * vz;
        if (u < -1e-9 || v < -1e-9 || w < -1e-9 || z <= nearness[pixel]) continue;
        nearness[pixel] = z;
        sites[pixel] = w >= u && w >= v ? a : u >= v ? b : c;
        const at = level(w * values[a] + u * values[b] + v * values[c], range);
        for (let channel = 0; channel < 3; channel++) data[4 * pixel + channel] = light * MAP[at + channel];
        data[4 * pixel + 3] = 255;
      }
    }
  }
  return sites;
}
