// A chart of bytes against time, in layers that add up.
import { sideTitle, tickBeside } from "./axis.js";
import { html, svg, swatch } from "./dom.js";
import { bytes, margin, roundBytes, ticks } from "./format.js";

/** @typedef {{colour: string, label: () => Node | string}} Layer `colour` is the classes that paint it */
/** @typedef {{x: number, amounts: number[]}} StackedPoint it has an amount for each layer, the lowest first */

export const STACKED = { left: 70, top: 12, bottom: 250, height: 296 };

/** @param {number[]} amounts */
export function sumOf(amounts) {
  return amounts.reduce((sum, amount) => sum + amount, 0);
}

/** All but the time axis. @param {Layer[]} layers @param {StackedPoint[]} points @param {string} title */
export function stackedChart(layers, points, title) {
  const { left, top, bottom } = STACKED;
  const right = points[points.length - 1].x;
  const highest = Math.max(1, ...points.map(({ amounts }) => sumOf(amounts)));
  const y = (/** @type {number} */ amount) => bottom - ((bottom - top) * amount) / highest;
  // Each layer reaches down to the axis, and the lower ones are drawn over it.
  const shapes = layers.map(({ colour }, layer) => {
    const edge = points.map(({ x, amounts }) => `L${x},${y(sumOf(amounts.slice(0, layer + 1)))}`);
    const d = `M${left},${bottom}${edge.join("")}V${bottom}Z`;
    return svg(
      "g",
      {},
      svg("path", { class: `layer ${colour}`, d }),
      /stripes-[12]/.test(colour) &&
        svg("path", { class: colour.includes("stripes-1") ? "hatching" : "hatching back", d }),
    );
  });
  return [
    ...ticks(highest, 6, "bytes").flatMap((amount) => [
      svg("path", { class: "grid", d: `M${left},${y(amount)}H${right}` }),
      tickBeside(left, y(amount), roundBytes(amount)),
    ]),
    ...shapes.reverse(),
    sideTitle((top + bottom) / 2, title),
  ];
}

/** The entries of the layers that are ever thick enough to see. @param {Layer[]} layers @param {number[][]} columns */
export function stackedLegend(layers, columns) {
  const thinnest = Math.max(...columns.map(sumOf)) / 1000;
  return layers.map(
    ({ colour, label }, layer) =>
      columns.some((amounts) => amounts[layer] > thinnest) && html("li", {}, swatch(colour), label()),
  );
}

/** @param {Layer[]} layers @param {number[]} amounts @param {number[]} errors */
export function describeLayers(layers, amounts, errors = []) {
  return html(
    "dl",
    { class: "pairs" },
    ...layers.map(
      ({ colour, label }, layer) =>
        amounts[layer] > 0 &&
        html(
          "div",
          {},
          html("dt", {}, swatch(colour), label()),
          html("dd", {}, bytes(amounts[layer]) + margin(amounts[layer], errors[layer])),
        ),
    ),
  );
}
