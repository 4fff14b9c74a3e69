// Draws memory against time.
import { sideTitle, tickBeside } from "./axis.js";
import { byId, fill, html, svg } from "./dom.js";
import { bytes, roundBytes, ticks } from "./format.js";
import { hasFinding, leadsWithSimulation, momentOf, report } from "./report.js";

/** @typedef {import("./types.js").Moment} Moment */
/** @typedef {{key: string, name: string, now: (moment: Moment) => number, most: (moment: Moment) => number}} Series */

const TIMELINE = { top: 20, bottom: 170, height: 186 };

/** @type {Series[]} */
const ALL_SERIES = [
  { key: "live", name: "Live", now: (moment) => moment.live_bytes, most: (moment) => moment.most_live_bytes },
  {
    key: "footprint",
    name: "Simulated footprint",
    now: (moment) => moment.footprint,
    most: (moment) => moment.footprint,
  },
  {
    key: "pinned",
    name: "Pinned",
    now: (moment) => moment.pinned_bytes,
    most: (moment) => moment.most_pinned_bytes,
  },
  { key: "rss", name: "RSS", now: (moment) => moment.rss, most: (moment) => moment.rss },
];

/** The series that this trace has figures for. */
export function timelineSeries() {
  const sampled = report.moments.some((moment) => moment.rss > 0);
  return ALL_SERIES.filter(
    ({ key }) =>
      (key !== "pinned" || report.frag) &&
      (key !== "rss" || sampled) &&
      (key !== "footprint" || report.sample_bytes === 0),
  );
}

/** A piece of the series' line. @param {Series} series */
export function seriesKey(series) {
  return svg(
    "svg",
    { class: "key", width: 20, height: 10 },
    svg("path", { class: `series ${series.key}`, d: "M0,5h20" }),
  );
}

/** Samples have times of their own, since they go on while no call is made. @param {import("./axis.js").TimeAxis} axis @param {(amount: number) => number} y */
function rssPath(axis, y) {
  const xOf = (/** @type {number} */ value) => Math.max(axis.left, Math.min(axis.x(value), axis.right));
  const points = report.rss_samples.map((sample) => `${xOf(sample[axis.clock])},${y(sample.bytes)}`);
  return points.length > 0 ? `M${points.join("L")}H${axis.right}` : "";
}

/**
 * A line through every moment, and through any higher point between two of them.
 * @param {Series} series
 * @param {import("./axis.js").TimeAxis} axis
 * @param {(amount: number) => number} y
 */
function seriesPath(series, axis, y) {
  if (series.key === "rss") return rssPath(axis, y);
  let path = "";
  let before = { x: axis.left, amount: 0 };
  report.moments.forEach((moment, at) => {
    const here = { x: axis.xs[at], amount: series.now(moment) };
    if (!path) path = `M${here.x},${y(here.amount)}`;
    // A wide moment is a pause, or a single call: the figure held until its end.
    if (here.x - before.x > 8) path += `H${here.x}`;
    if (series.most(moment) > Math.max(before.amount, here.amount))
      path += `L${here.x},${y(series.most(moment))}`;
    path += `L${here.x},${y(here.amount)}`;
    before = here;
  });
  return `${path}H${axis.right}`;
}

/** @param {import("./axis.js").TimeAxis} axis @param {(amount: number) => number} y */
function peakMark(axis, y) {
  const at = momentOf(report.totals.peak_event);
  const { live_bytes: peak } = report.moments[at];
  const x = axis.markOf(at);
  const anchor = x < axis.left + 60 ? "start" : x > axis.width - 60 ? "end" : "middle";
  return svg(
    "g",
    { id: "peak-mark" },
    svg("path", { d: `M${x},${TIMELINE.top - 4}V${y(peak)}` }),
    svg("circle", { cx: x, cy: y(peak), r: 4 }),
    svg("text", { x, y: TIMELINE.top - 9, "text-anchor": anchor }, `peak ${bytes(peak)}`),
  );
}

/** @param {Series[]} some */
function highestOf(some) {
  const samples = some.some(({ key }) => key === "rss") ? report.rss_samples : [];
  return Math.max(
    1,
    ...some.flatMap((series) => report.moments.map(series.most)),
    ...samples.map((sample) => sample.bytes),
  );
}

/** The series that are on at first. In a heap of a few bytes, one pinned page would flatten the rest. */
export function firstSeries() {
  const { frag } = report;
  const pageDwarfsHeap = frag && !frag.matters && frag.pinned_bytes > 3 * report.totals.peak_bytes;
  return timelineSeries().filter(
    ({ key }) => (key !== "pinned" || !pageDwarfsHeap) && (key !== "footprint" || leadsWithSimulation()),
  );
}

/** Where RSS is mostly code and other mappings, one scale would flatten the heap's lines. That is right only if RSS is the finding. */
export function rssHasOwnScale() {
  const shown = firstSeries();
  return !hasFinding("RSS") && highestOf(shown) > 3 * highestOf(shown.filter(({ key }) => key !== "rss"));
}

/** @param {Series[]} some */
function scaleFor(some) {
  const { top, bottom } = TIMELINE;
  const highest = highestOf(some);
  return {
    marks: ticks(highest, 6, "bytes"),
    y: (/** @type {number} */ amount) => bottom - ((bottom - top) * amount) / highest,
  };
}

/** @param {import("./axis.js").TimeAxis} axis @param {Series[]} shown */
export function drawTimeline(axis, shown) {
  const { top, bottom, height } = TIMELINE;
  const apart = shown.filter(({ key }) => key === "rss" && rssHasOwnScale());
  const left = scaleFor(shown.filter((series) => !apart.includes(series)));
  const right = scaleFor(apart);
  const live = shown.find((series) => series.key === "live");
  byId("timeline").setAttribute("height", String(height));
  fill(
    byId("timeline"),
    ...left.marks.flatMap((amount) => [
      svg("path", { class: "grid", d: `M${axis.left},${left.y(amount)}H${axis.right}` }),
      tickBeside(axis.left, left.y(amount), roundBytes(amount)),
    ]),
    apart.length > 0 &&
      svg(
        "g",
        { class: "own-scale rss" },
        svg("path", { d: `M${axis.right},${top}V${bottom}` }),
        ...right.marks.flatMap((amount) => [
          svg("path", { d: `M${axis.right},${right.y(amount)}h4` }),
          svg("text", { x: axis.right + 6, y: right.y(amount) + 4 }, roundBytes(amount)),
        ]),
      ),
    sideTitle((top + bottom) / 2, "Memory"),
    live
      ? svg("path", { class: "area", d: `${seriesPath(live, axis, left.y)}V${bottom}H${axis.left}Z` })
      : null,
    ...[...shown]
      .reverse()
      .map((series) =>
        svg("path", {
          class: `series ${series.key}`,
          d: seriesPath(series, axis, (apart.includes(series) ? right : left).y),
        }),
      ),
    live ? peakMark(axis, left.y) : null,
  );
}

/** @param {(shown: Series[]) => void} change called when a series is turned on or off */
export function showTimelineLegend(change) {
  const all = timelineSeries();
  const first = firstSeries();
  const boxes = all.map((series) => html("input", { type: "checkbox", name: series.key }));
  const entries = all.map((series, at) => {
    const scale = series.key === "rss" && rssHasOwnScale() && " (right scale)";
    boxes[at].checked = first.includes(series);
    return html("li", {}, html("label", {}, boxes[at], seriesKey(series), series.name, scale));
  });
  fill(byId("timeline-legend"), ...entries);
  byId("timeline-legend").addEventListener("change", () => change(all.filter((_, at) => boxes[at].checked)));
}
