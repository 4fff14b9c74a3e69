// The tables of call sites: all of them, and those that pin pages.
import { firstClock } from "./axis.js";
import { button, byId, curve, fill, html, swatch } from "./dom.js";
import { bytes, count, counted, estimate, percent } from "./format.js";
import { chosenRange, edgeMoments, heldBy, liveMomentName, rowsInRange, whenRangeChanges } from "./range.js";
import {
  comesBefore,
  leadsWithGrowth,
  report,
  shortSiteLabel,
  siteLabel,
  siteText,
  siteTitle,
} from "./report.js";
import { sourceExcerpt } from "./source.js";
import { Table, figureColumn } from "./table.js";

/** @typedef {import("./heap.js").HeapView} HeapView */

/** @param {HeapView | null} heap @returns {import("./table.js").Column<{site: number}>} */
function siteColumn(heap) {
  return {
    key: "site",
    heading: "Site",
    isLabel: true,
    value: ({ site }) => siteTitle(site),
    show: ({ site }) =>
      html(
        "span",
        { class: "sourced" },
        html("span", { class: "owner" }, heap && swatch(heap.colourOf("site", site)), siteLabel(site)),
        sourceExcerpt(report.sites[site].source),
      ),
  };
}

/** @param {number} id @param {HeapView | null} heap */
function siteDetails(id, heap) {
  const { stacks, stack_count: all } = report.sites[id];
  const lead =
    stacks.length < all ? `The ${stacks.length} heaviest of ${count(all)} stacks` : counted(all, "stack");
  return html(
    "div",
    { class: "details" },
    html(
      "p",
      { class: "controls" },
      `${lead}, innermost call first.`,
      html(
        "span",
        { class: "if-range", ...(chosenRange() ? {} : { hidden: "" }) },
        "These are of the whole trace, not the range.",
      ),
      heap !== null &&
        heap.hasSite(id) &&
        button({ class: "reveal" }, () => heap.reveal(id), "Show on the heap map"),
    ),
    ...stacks.map((stack, at) =>
      html(
        "details",
        at === 0 ? { open: "" } : {},
        html(
          "summary",
          {},
          `${estimate(stack, "peak_bytes")} at the peak, ${estimate(stack, "live_bytes")} at ${report.end_name}, ${estimate(stack, "calls", (calls) => counted(calls, "call"))}`,
        ),
        html(
          "ol",
          { class: "stack", tabindex: 0 },
          ...stack.frames.map((name) => html("li", {}, html("code", {}, report.names[name]))),
        ),
      ),
    ),
  );
}

/** @returns {import("./table.js").Column<{site: number}>} */
function curveColumn() {
  const range = chosenRange();
  const held = heldBy("site", range);
  const moments = range ? edgeMoments().slice(range.first, range.last + 1) : edgeMoments();
  const clock = moments[0].time_ms < moments[moments.length - 1].time_ms ? firstClock() : "event";
  const times = moments.map((moment) => moment[clock]);
  const middle = times.findLastIndex((time) => time <= (times[0] + times[times.length - 1]) / 2);
  return {
    key: "curve",
    heading: "Over time",
    help: "What it held, on its own scale. Sorts by the most that it added in the second half",
    value: ({ site }) =>
      site < held.length ? Math.max(...held[site].slice(middle)) - held[site][middle] : 0,
    show: ({ site }) => site < held.length && curve(held[site], times),
  };
}

/** @param {HeapView | null} heap @returns {import("./table.js").Column<import("./types.js").Site & {site: number}>[]} */
function siteColumns(heap) {
  const wholeTrace = ["lost_bytes", "growth_bytes", "peak_bytes"];
  return [
    siteColumn(heap),
    ...(report.ranges ? [curveColumn()] : []),
    ...report.columns
      .filter(({ key }) => !chosenRange() || !wholeTrace.includes(key))
      .map(({ key, heading, unit, help }) =>
        figureColumn(key, key === "live_bytes" ? `At ${liveMomentName()}` : heading, unit, {
          help,
          bar: chosenRange() ? key === "live_bytes" : wholeTrace.includes(key),
        }),
      ),
  ];
}

/** The table has no column of leaked bytes, and in an exact trace none of calls. */
function firstSort() {
  if (report.sort === "leaked_bytes") return "live_bytes";
  if (report.sort === "calls" && report.sample_bytes === 0) return "allocations";
  if (report.sort === null && comesBefore("Lost", "Growing")) return "lost_bytes";
  return report.sort ?? (leadsWithGrowth() ? "growth_bytes" : "peak_bytes");
}

function noteSites() {
  const withCurves = report.ranges?.sites.owners ?? report.sites.length;
  const listed = chosenRange() ? withCurves : report.sites.length;
  fill(
    byId("site-note"),
    `${counted(report.stack_count, "stack")}${chosenRange() ? " in the whole trace" : ""}, merged into ${counted(report.site_count, "site")} by function and line. `,
    "A site is followed by the callers that all its stacks share. ",
    listed < report.site_count &&
      `Only the ${count(listed)} sites that rank highest in some column${chosenRange() ? " over the whole trace" : ""} are listed. `,
    withCurves < listed && `Only the first ${count(withCurves)} by that rank have a curve.`,
  );
}

/** @template {import("./types.js").Site & {site: number}} Row @param {Row[]} rows @param {string} text */
function sitesMatching(rows, text) {
  const wanted = text.toLowerCase();
  const named = report.names.map((name) => name.toLowerCase().includes(wanted));
  return rows.filter(
    ({ site, stacks }) =>
      siteText(site).toLowerCase().includes(wanted) ||
      stacks.some(({ frames }) => frames.some((name) => named[name])),
  );
}

/** @param {HeapView | null} heap */
export function showSites(heap) {
  const all = report.sites.map((figures, site) => ({ site, ...figures }));
  let rows = all;
  const table = new Table(byId("site-table"), siteColumns(heap), rows, {
    sortBy: firstSort(),
    firstRows: report.top === 0 ? Infinity : report.top,
    details: ({ site }) => siteDetails(site, heap),
  });
  const search = /** @type {HTMLInputElement} */ (byId("site-search"));
  const filter = () => table.setRows(sitesMatching(rows, search.value));
  search.addEventListener("input", filter);
  noteSites();
  whenRangeChanges(() => {
    rows = rowsInRange("sites", all);
    table.replace(siteColumns(heap), rows);
    filter();
    noteSites();
  });
}

/** @param {import("./types.js").Frag} frag */
function drawPageSplit(frag) {
  /** @type {[string, number][]} */
  const parts = [
    ["live", frag.live_bytes],
    ["padding", frag.padding_bytes],
    ["pinned", frag.pinned_bytes],
  ];
  fill(
    byId("pinning-split"),
    html(
      "div",
      { class: "split" },
      ...parts.map(([name, amount]) =>
        html("i", { class: name, style: `flex-grow: ${amount / frag.page_bytes}` }),
      ),
    ),
    html(
      "ul",
      { class: "legend" },
      ...parts.map(([name, amount]) =>
        html(
          "li",
          { "data-key": name, "data-value": amount },
          swatch(name),
          `${name} ${bytes(amount)} (${percent(amount, frag.page_bytes)})`,
        ),
      ),
    ),
  );
}

/** @param {import("./types.js").Frag} frag @param {HeapView} heap */
export function showPinning(frag, heap) {
  fill(
    byId("pinning-summary"),
    "One live byte keeps its whole page in memory; the unused rest of the page is pinned. ",
    `${frag.before_shutdown ? "Before the shutdown, most" : "Most"} was pinned after call ${count(frag.event)}, when live blocks lay on ${bytes(frag.page_bytes)} of pages. `,
    frag.in_shutdown
      ? "The program was then freeing its data on the way out, so nothing is advised."
      : !frag.matters && "That is too little to matter.",
  );
  drawPageSplit(frag);
  if (!report.has_stacks) {
    fill(byId("pinning-note"), "Without call stacks, the pinned bytes cannot be put down to sites.");
    return;
  }
  /** @type {import("./table.js").Column<import("./types.js").Pinner>[]} */
  const columns = [
    siteColumn(heap),
    figureColumn("pinned_bytes", "Pins", "bytes", {
      bar: true,
      help: "Its share of the unused bytes on its pages",
    }),
    figureColumn("live_bytes", "Holds", "bytes"),
    figureColumn("releasable_bytes", "Releasable", "bytes", {
      help: "What packing its live blocks together would release",
    }),
    {
      key: "previous",
      heading: "Gaps last used by",
      isLabel: true,
      value: ({ previous }) => (previous === null ? "" : siteTitle(previous)),
      show: ({ previous }) => previous !== null && shortSiteLabel(previous),
    },
  ];
  new Table(byId("pinning-table"), columns, frag.sites, {
    sortBy: "pinned_bytes",
    details: ({ site }) => siteDetails(site, heap),
  });
  if (frag.sites.length < frag.site_count) {
    fill(
      byId("pinning-note"),
      `The first ${count(frag.sites.length)} of ${count(frag.site_count)} sites are listed.`,
    );
  }
}
