// Draws the heap map: low positions at the bottom, time to the right.
import { sideTitle, tickBeside } from "./axis.js";
import { FULL } from "./cells.js";
import { GREY, HUES } from "./colouring.js";
import { byId, fill, svg } from "./dom.js";
import { roundBytes, ticks } from "./format.js";
import { report } from "./report.js";
import { themeColour } from "./theme.js";

export const MAP_HEIGHT = 440;
const MAP_AXIS_HEIGHT = 42;

/** @typedef {import("./theme.js").Rgb} Rgb */

/**
 * @typedef {object} Picture
 * @property {import("./cells.js").Cells} cells
 * @property {import("./colouring.js").Colouring | null} colouring null shows free space instead of owners
 * @property {number | null} focus the one owner that keeps its colour
 */

/** @param {Rgb} from @param {Rgb} to @param {number} share @returns {Rgb} */
function blend(from, to, share) {
  return /** @type {Rgb} */ (from.map((start, channel) => Math.round(start + (to[channel] - start) * share)));
}

/** A pixel for each fill. The least fill must not pass for a hole. @param {Rgb} empty @param {Rgb} full */
function shades(empty, full) {
  const channels = Array.from({ length: FULL + 1 }, (_, level) => [
    ...blend(empty, full, level && 0.16 + (0.84 * level) / FULL),
    255,
  ]);
  return new Uint32Array(new Uint8Array(channels.flat()).buffer);
}

/** @param {Picture} picture @returns {(cell: number, x: number, y: number) => number} the pixel at a place */
function painter({ cells, colouring, focus }) {
  if (!colouring) {
    const ramp = shades(themeColour("free"), themeColour("taken"));
    // Real pages with no live block pin nothing.
    if (cells.map.ranges) [ramp[0]] = shades(themeColour("hole"), themeColour("hole"));
    return (cell) => ramp[cells.fill[cell]];
  }
  const hole = themeColour("hole");
  const hues = Array.from({ length: HUES }, (_, hue) => themeColour(`hue-${hue}`));
  const plain = hues.map((hue) => shades(hole, hue));
  const stripe = hues.map((hue) => shades(hole, blend(hue, [0, 0, 0], 0.35)));
  const [grey, faded, lit] = ["grey", "taken", "text"].map((name) => shades(hole, themeColour(name)));
  return (cell, x, y) => {
    const level = cells.fill[cell];
    const owner = colouring.owners[cell];
    const colour = colouring.colours[owner + 1];
    if (focus !== null && owner !== focus) return faded[level];
    if (colour === GREY) return (focus === null ? grey : lit)[level];
    const striped = colour >= HUES && (colour < 2 * HUES ? x + y : x - y + 7 * MAP_HEIGHT) % 7 < 2;
    return (striped ? stripe : plain)[colour % HUES][level];
  };
}

/** The row at a height in the map. @param {import("./types.js").HeapMap} map @param {number} y */
export function rowAt(map, y) {
  return Math.min(map.rows - 1, Math.max(0, Math.floor(((1 - y / MAP_HEIGHT) * map.size) / map.row_bytes)));
}

/** @param {import("./types.js").HeapMap} map @param {number} position */
export function heightOf(map, position) {
  return MAP_HEIGHT * (1 - position / (map.size || 1));
}

/** Whether a row is beyond the footprint. @param {import("./types.js").HeapMap} map @param {number} row @param {number} moment */
export function isBeyond(map, row, moment) {
  return !map.ranges && row * map.row_bytes >= report.moments[moment].footprint;
}

/** @param {Picture} picture @param {import("./axis.js").TimeAxis} axis */
function paintMap(picture, axis) {
  const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
  const scale = Math.min(2, Math.ceil(devicePixelRatio));
  const width = axis.right - axis.left;
  Object.assign(canvas.style, { left: `${axis.left}px`, width: `${width}px`, height: `${MAP_HEIGHT}px` });
  const image = new ImageData((canvas.width = width * scale), (canvas.height = MAP_HEIGHT * scale));
  const pixels = new Uint32Array(image.data.buffer);
  const { map, columns } = picture.cells;
  const paint = painter(picture);
  const moments = Array.from({ length: image.width }, (_, x) => axis.momentAt(axis.left + (x + 0.5) / scale));
  for (let y = 0; y < image.height && map.rows > 0; y++) {
    const row = rowAt(map, (y + 0.5) / scale);
    for (let x = 0; x < image.width; x++) {
      if (isBeyond(map, row, moments[x])) continue;
      pixels[y * image.width + x] = paint(
        row * columns + moments[x],
        Math.floor(x / scale),
        Math.floor(y / scale),
      );
    }
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/** Where the real pages skip addresses, unless that is too often to see. @param {import("./types.js").HeapMap} map */
function gapHeights(map) {
  const heights = (map.ranges ?? []).map(({ position }) => heightOf(map, position));
  return heights.filter((y, at) => at > 0 && heights[at - 1] - y > 2 && y - (heights[at + 1] ?? 0) > 2);
}

/** For a timeline that has no map under it. @param {import("./axis.js").TimeAxis} axis */
export function drawAxisAlone(axis) {
  byId("map").hidden = byId("map-help").hidden = true;
  byId("map-axes").setAttribute("height", String(MAP_AXIS_HEIGHT));
  fill(byId("map-axes"), axis.draw(0));
  fill(
    byId("map-note"),
    "A sampled trace has no heap map, since that needs every block. Click to choose a moment.",
  );
}

/** @param {Picture} picture @param {import("./axis.js").TimeAxis} axis */
export function drawMap(picture, axis) {
  paintMap(picture, axis);
  const { map } = picture.cells;
  const top = report.moments
    .map((moment, at) => `V${heightOf(map, moment.footprint)}H${axis.xs[at + 1]}`)
    .join("");
  byId("map-axes").setAttribute("height", String(MAP_HEIGHT + MAP_AXIS_HEIGHT));
  fill(
    byId("map-axes"),
    map.ranges ? null : svg("path", { class: "rule", d: `M${axis.left},${MAP_HEIGHT}${top}` }),
    ...gapHeights(map).map((y) =>
      svg("path", { class: "gap", d: `M${axis.left},${Math.round(y) + 0.5}H${axis.right}` }),
    ),
    svg("rect", {
      class: "rule",
      x: axis.left - 0.5,
      y: -0.5,
      width: axis.right - axis.left + 1,
      height: MAP_HEIGHT + 1,
    }),
    ...ticks(map.size, 8, "bytes").map((position) =>
      tickBeside(axis.left, heightOf(map, position), roundBytes(position)),
    ),
    sideTitle(MAP_HEIGHT / 2, map.ranges ? "Position in the real pages" : "Position in the simulated heap"),
    axis.draw(MAP_HEIGHT),
  );
}
