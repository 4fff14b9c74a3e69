// The page of a whole run: its memory over time, stacked by program, and its processes.
import { tickBelow } from "./axis.js";
import { GREY, colourClasses } from "./colouring.js";
import { byId, drawToFit, fill, html, svg, swatch } from "./dom.js";
import { bytes, count, duration, ticks } from "./format.js";
import { report } from "./report.js";
import { STACKED, describeLayers, stackedChart, stackedLegend, sumOf } from "./stacked.js";
import { Table, figureColumn } from "./table.js";
import { hideTooltip, showTooltip, whenPointingEnds } from "./tooltip.js";

/** @typedef {import("./types.js").Run} Run */

/** @param {Run} run @param {number} layer an index into `programs`, or beyond it for all others */
function programColour(run, layer) {
  return colourClasses(layer >= 0 && layer < run.programs.length ? layer : GREY);
}

/** @param {Run} run @returns {import("./stacked.js").Layer[]} */
function programLayers(run) {
  return [...run.programs, "other programs"].map((name, layer) => ({
    colour: programColour(run, layer),
    label: () => name,
  }));
}

/** @param {Run} run */
function drawRun(run) {
  const { left, bottom, height } = STACKED;
  const width = byId("run-plot").clientWidth;
  const step = (width - left - 2) / run.columns.length;
  const points = run.columns.flatMap((amounts, at) =>
    [at, at + 1].map((side) => ({ x: left + side * step, amounts })),
  );
  const end = run.start_ms + run.columns.length * run.column_ms;
  byId("run-chart").setAttribute("height", String(height));
  fill(
    byId("run-chart"),
    ...stackedChart(programLayers(run), points, "Live in all processes"),
    ...ticks(end, width / 80, "ms", run.start_ms).map((ms) =>
      tickBelow(left + ((ms - run.start_ms) / run.column_ms) * step, bottom, width, ms ? duration(ms) : "0"),
    ),
    svg(
      "text",
      { class: "title", x: (left + width) / 2, y: bottom + 38, "text-anchor": "middle" },
      "Time since the run began",
    ),
  );
}

/** @param {Run} run @param {PointerEvent} event */
function pointAtRun(run, event) {
  const { left, width } = byId("run-plot").getBoundingClientRect();
  const share = (event.clientX - left - STACKED.left) / (width - STACKED.left - 2);
  const at = Math.floor(share * run.columns.length);
  const column = run.columns[at];
  if (!column) return hideTooltip();
  showTooltip(
    event.clientX,
    event.clientY,
    html("strong", {}, `${bytes(sumOf(column))} at ${duration(run.start_ms + at * run.column_ms)}`),
    describeLayers(programLayers(run), column),
  );
}

/** @param {Run} run */
function showProcesses(run) {
  /** @type {import("./table.js").Column<import("./types.js").Process>[]} */
  const columns = [
    {
      key: "program",
      heading: "Program",
      isLabel: true,
      value: ({ program }) => program,
      show: ({ program, replaced }) =>
        html(
          "span",
          { class: "owner" },
          swatch(programColour(run, run.programs.indexOf(program))),
          program,
          replaced && html("span", { class: "quiet" }, "until exec"),
        ),
    },
    { key: "path", heading: "Trace", isLabel: true, value: ({ path }) => path, show: ({ path }) => path },
    { key: "pid", heading: "PID", value: ({ pid }) => pid, show: ({ pid }) => String(pid) },
    {
      key: "start_ms",
      heading: "Started",
      value: ({ start_ms: ms }) => ms,
      show: ({ start_ms: ms }) => duration(ms),
    },
    figureColumn("peak_bytes", "Own peak", "bytes", { bar: true }),
    figureColumn(
      "leaked_bytes",
      report.at === null ? (report.attached ? "Still live" : "Leaked") : "Held then",
      "bytes",
      { help: `Live at ${report.end_name}, less the runtime's buffers and what is suppressed` },
    ),
    figureColumn("events", report.sample_bytes > 0 ? "Samples" : "Calls", "count"),
  ];
  new Table(byId("process-table"), columns, run.processes, { sortBy: "peak_bytes" });
  fill(
    byId("process-note"),
    run.processes.length < run.process_count &&
      `The ${count(run.processes.length)} with the highest peaks, of ${count(run.process_count)}. `,
    "For the heap map of one process, run heaptrace report --html on its trace.",
  );
}

/** @param {Run} run */
export function showRun(run) {
  fill(byId("run-legend"), ...stackedLegend(programLayers(run), run.columns));
  drawToFit(byId("run-plot"), () => drawRun(run));
  byId("run-plot").addEventListener("pointermove", (event) => pointAtRun(run, event));
  whenPointingEnds(byId("run-plot"), hideTooltip);
  showProcesses(run);
}
