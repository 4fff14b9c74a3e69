// Explains the heap map: its colours, and what it merged.
import { colourClasses } from "./colouring.js";
import { button, byId, fill, html, swatch } from "./dom.js";
import { bytes, count } from "./format.js";
import { lastMoment, report } from "./report.js";

/** @param {string} colour @param {string} text */
function legendEntry(colour, text) {
  return html("li", {}, swatch(colour), text);
}

/**
 * @param {import("./colouring.js").Colouring} colouring
 * @param {number | null} focus
 * @param {(focus: number | null) => void} setFocus
 */
function ownerEntries({ leaders, owners, label, hasGrey, by }, focus, setFocus) {
  /** @param {number} owner @param {string} colour */
  const toggle = (owner, colour) => {
    const id = `owner-${owner}`;
    const act = () => {
      setFocus(owner === focus ? null : owner);
      // That drew the legend anew.
      document.getElementById(id)?.focus();
    };
    return html(
      "li",
      {},
      button({ id, "aria-pressed": String(owner === focus) }, act, swatch(colour), label(owner)),
    );
  };
  return [
    focus !== null && !leaders.includes(focus) && toggle(focus, "lit"),
    ...leaders.map((owner, colour) => owners.includes(owner) && toggle(owner, colourClasses(colour))),
    hasGrey && legendEntry("grey", `other ${by}s`),
    legendEntry(
      "hole",
      report.frag || !report.real_map ? "free; faint is partly free" : "none of these blocks",
    ),
  ];
}

/** @param {boolean} real */
function freeSpaceEntries(real) {
  return [
    legendEntry("free", real ? "nearly all free" : "all free"),
    legendEntry("half-free", "half free"),
    legendEntry("taken", "full"),
    real && legendEntry("hole", "no live block"),
  ];
}

/** @param {import("./map.js").Picture} picture @param {(focus: number | null) => void} setFocus */
export function drawMapLegend({ cells, colouring, focus }, setFocus) {
  const real = Boolean(cells.map.ranges);
  byId("map-legend").classList.toggle("by-site", colouring?.by === "site");
  fill(
    byId("map-legend"),
    ...(colouring ? ownerEntries(colouring, focus, setFocus) : freeSpaceEntries(real)),
    !real && legendEntry("beyond", "not used yet"),
  );
}

/** @param {import("./types.js").HeapMap} map */
export function drawMapNote(map) {
  const moments = report.moments.length - 1;
  fill(
    byId("map-note"),
    map.ranges
      ? "The addresses that ever held a block, in order; dotted lines mark where some are skipped. "
      : `Simulated heap: ${report.heap}. `,
    map.row_bytes > 1 && `A row merges ${bytes(map.row_bytes)} and goes by its largest holder. `,
    moments < lastMoment.event &&
      `The calls are thinned to ${count(moments)} moments; the lines keep the highest points between them. `,
    !report.real_map && "The real pages cannot be shown; “Who pins pages” says why.",
    report.real_map &&
      !report.frag &&
      "The blocks that this page leaves out are not drawn, so what looks empty need not be free.",
  );
}
