// Describes the heap at one moment, or one spot of the map.
import { FULL, addressAt } from "./cells.js";
import { html, swatch } from "./dom.js";
import { bytes, count, duration, estimate, exactly, margin, percent } from "./format.js";
import { isBeyond } from "./map.js";
import { lastMoment, report, siteLabel, threadTitle } from "./report.js";
import { seriesKey, timelineSeries } from "./timeline.js";

/** @typedef {import("./dom.js").Child} Child */

/** The nodes that no thread owns: holes, and an allocator's control structures. */
const NODE_COLOURS = new Map([
  [-1, "hole"],
  [-2, "reserved"],
]);

/** @param {number} at */
export function momentTitle(at) {
  const { event, time_ms: time } = report.moments[at];
  return event === 0
    ? "Before the first call"
    : `After ${report.sample_bytes > 0 ? "sampled " : ""}call ${count(event)}${lastMoment.time_ms ? `, at ${duration(time)}` : ""}`;
}

/** @param {Child[]} term @param {string} text @param {import("./dom.js").Attributes} [attributes] */
function entry(term, text, attributes) {
  return html("div", {}, html("dt", {}, ...term), html("dd", attributes, text));
}

/** @param {number} at */
function seriesEntries(at) {
  const moment = report.moments[at];
  return timelineSeries().map((series) => {
    const amount = series.now(moment);
    const isOld = series.key === "rss" && amount > 0 && moment.rss_event < moment.event;
    return entry(
      [seriesKey(series), series.name, isOld && ` at call ${count(moment.rss_event)}`],
      series.key === "rss" && amount === 0
        ? "no sample yet"
        : bytes(amount) + margin(amount, moment.errors?.[`${series.key}_bytes`]),
      { "data-key": series.key, "data-value": amount, title: `${exactly(amount)} bytes` },
    );
  });
}

/** @param {number} at @returns {Child[]} */
export function describeTime(at) {
  return [html("strong", {}, momentTitle(at)), html("dl", { class: "pairs" }, ...seriesEntries(at))];
}

/**
 * @param {import("./cells.js").Cells} cells
 * @param {number} at
 * @param {number} row
 * @param {(by: "site" | "thread", owner: number) => string} colourOf
 * @returns {Child[]}
 */
export function describeSpot(cells, at, row, colourOf) {
  const { map } = cells;
  const start = row * map.row_bytes;
  const size = Math.min(map.row_bytes, map.size - start);
  const cell = row * cells.columns + at;
  const level = cells.fill[cell];
  const place = html(
    "div",
    { class: "quiet" },
    `${bytes(size)} from ${map.ranges ? addressAt(map, start) : `index ${exactly(start)}`}`,
  );
  const when = html("div", { class: "quiet" }, momentTitle(at));
  if (isBeyond(map, row, at)) return [html("strong", {}, "Not used yet"), place, when];
  if (level === 0)
    return [
      html("strong", {}, map.ranges ? (report.frag ? "No live block" : "None of these blocks") : "A hole"),
      place,
      when,
    ];
  /** @type {(by: "site" | "thread", label: Child) => Child} */
  const owner = (by, label) => html("div", { class: "owner" }, swatch(colourOf(by, cells[by][cell])), label);
  return [
    html(
      "strong",
      {},
      `${level === FULL ? "Full" : `About ${Math.round((100 * level) / FULL)}% full`}. Its largest holder:`,
    ),
    report.has_stacks && owner("site", siteLabel(cells.site[cell])),
    owner("thread", threadTitle(cells.thread[cell])),
    place,
    when,
  ];
}

/** The text stays as `replay --view list` prints it. @param {string} nodes @param {(thread: number) => string} colourOf */
function nodeList(nodes, colourOf) {
  const parts = nodes.split("---").flatMap((node) => {
    const id = parseInt(node.slice(1), 10);
    const colour = NODE_COLOURS.get(id) ?? colourOf(report.threads.findIndex((thread) => thread.id === id));
    return [html("span", { class: "joint" }, "---"), html("span", { class: `node ${colour}` }, node)];
  });
  return html("p", { id: "nodes" }, ...parts.slice(1));
}

/**
 * @param {number} at
 * @param {import("./colouring.js").Owners} by
 * @param {boolean} simulated that heap is on the map
 * @param {(by: "site" | "thread", owner: number) => string} colourOf
 * @returns {Child[]}
 */
export function describeMoment(at, by, simulated, colourOf) {
  const moment = report.moments[at];
  const holders = (by === "site" ? moment.holders : moment.thread_holders)
    .filter(([, amount], rank) => rank < 3 || amount >= moment.live_bytes / 1000)
    .map(([owner, amount, error]) =>
      html(
        "li",
        {},
        swatch(colourOf(by, owner)),
        by === "site" ? siteLabel(owner) : html("span", {}, threadTitle(owner)),
        html(
          "span",
          { class: "amount", "data-value": amount },
          bytes(amount) + margin(amount, error),
          html("span", { class: "quiet" }, percent(amount, moment.live_bytes)),
        ),
      ),
    );
  const nodes = moment.nodes?.trim();
  return [
    html(
      "div",
      {},
      html("h3", { "data-event": moment.event }, momentTitle(at)),
      html(
        "dl",
        { class: "pairs" },
        ...seriesEntries(at),
        entry(["Live blocks"], estimate(moment, "live_blocks", count)),
        simulated && entry(["Simulated holes"], count(moment.holes)),
        simulated && entry(["Largest hole"], bytes(moment.largest_hole)),
      ),
    ),
    holders.length > 0 &&
      html("div", {}, html("h3", {}, "Held by"), html("ol", { class: "holders" }, ...holders)),
    nodes?.startsWith("[")
      ? html(
          "div",
          {},
          html("h3", {}, "Simulated nodes, as [ID][SIZE][INDEX]"),
          nodeList(nodes, (thread) => colourOf("thread", thread)),
        )
      : null,
    simulated &&
      moment.nodes === null &&
      html(
        "p",
        { class: "note" },
        "Too many nodes to list here. To see them, give replay these flags",
        report.names[report.selection] ? ", with those that narrow this page:" : ":",
        html("code", { class: "command" }, `--view list --at ${moment.event}`),
      ),
  ];
}
