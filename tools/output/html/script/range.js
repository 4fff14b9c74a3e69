// The chosen range of time, and the figures within it. They are those of report --from --to: only the calls in
// the range count, and only the blocks that they made.
import { report } from "./report.js";

/** @typedef {{first: number, last: number}} TimeRange indexes into the edges; first < last */
/** @typedef {import("./types.js").Changes} Changes */

/** @type {TimeRange | null} */
let currentRange = null;

export function chosenRange() {
  return currentRange;
}

/** @param {TimeRange | null} range */
export function chooseRange(range) {
  if (range?.first === currentRange?.first && range?.last === currentRange?.last) return;
  currentRange = range;
  window.dispatchEvent(new Event("rangechange"));
}

/** @param {() => void} act */
export function whenRangeChanges(act) {
  window.addEventListener("rangechange", act);
}

/** The moments at which a range can start or end. */
export function edgeMoments() {
  return (report.ranges?.edges ?? []).map((at) => report.moments[at]);
}

/** A record's figures, in the order of ht_span_change_figure. */
const CHANGE = {
  made: 0,
  allocated: 1,
  released: 2,
  temporary: 3,
  resized: 4,
  frees: 5,
  ofOthers: 6,
  allocatedVariance: 7,
  releasedVariance: 8,
  madeVariance: 9,
  resizedVariance: 10,
  freesVariance: 11,
  ofOthersVariance: 12,
};

/** @param {number} variance of bytes, as the records have it */
function bytesError(variance) {
  return Math.round(Math.sqrt(variance * report.sample_bytes));
}

/** @param {Float64Array} sum of records */
function figuresOf(sum) {
  /** @type {import("./types.js").Errors} */
  const errors = {
    bytes_allocated: bytesError(sum[CHANGE.allocatedVariance]),
    live_bytes: bytesError(sum[CHANGE.allocatedVariance] - sum[CHANGE.releasedVariance]),
    calls: Math.round(Math.sqrt(sum[CHANGE.madeVariance] + sum[CHANGE.resizedVariance])),
    allocations: Math.round(Math.sqrt(sum[CHANGE.madeVariance])),
    frees: Math.round(Math.sqrt(sum[CHANGE.freesVariance])),
    cross_thread_frees: Math.round(Math.sqrt(sum[CHANGE.ofOthersVariance])),
  };
  return {
    allocations: sum[CHANGE.made],
    reallocations: sum[CHANGE.resized],
    calls: sum[CHANGE.made] + sum[CHANGE.resized],
    bytes_allocated: sum[CHANGE.allocated],
    live_bytes: sum[CHANGE.allocated] - sum[CHANGE.released],
    temporary: sum[CHANGE.temporary],
    frees: sum[CHANGE.frees],
    cross_thread_frees: sum[CHANGE.ofOthers],
    ...(report.sample_bytes > 0 && { errors }),
  };
}

/** The figures of each owner that has records. @param {Changes} changes @param {TimeRange} range */
function sumChanges({ owners, records }, { first, last }) {
  const sums = Array.from({ length: owners }, () => new Float64Array(Object.keys(CHANGE).length));
  for (const [owner, madeIn, span, ...figures] of records)
    if (madeIn >= first && span < last) figures.forEach((amount, at) => (sums[owner][at] += amount));
  return sums.map(figuresOf);
}

/** Over the whole trace. Null if the page has no ranges. */
export function sizesWithErrors() {
  return report.ranges && sumChanges(report.ranges.sizes, { first: 0, last: Infinity });
}

/** Null if no range is chosen. The last owners may be missing. @param {"sites" | "frames" | "threads" | "sizes"} kind */
export function figuresInRange(kind) {
  return report.ranges && currentRange && sumChanges(report.ranges[kind], currentRange);
}

/**
 * The rows that made a call in the chosen range, with their figures there; all, if none is chosen.
 * @template Row
 * @param {"sites" | "threads" | "sizes"} kind
 * @param {Row[]} rows by owner
 * @returns {Row[]}
 */
export function rowsInRange(kind, rows) {
  return (
    figuresInRange(kind)?.flatMap((sum, owner) =>
      sum.calls + sum.frees > 0 ? [{ ...rows[owner], ...sum }] : [],
    ) ?? rows
  );
}

/**
 * What each owner held at each edge of a range. The last owners may be missing.
 * @param {import("./colouring.js").Owners} by
 * @param {TimeRange | null} range null for all
 */
export function heldBy(by, range, [gain, loss] = [CHANGE.allocated, CHANGE.released]) {
  if (!report.ranges) return [];
  const { edges } = report.ranges;
  const { owners, records } = report.ranges[by === "site" ? "sites" : "threads"];
  const { first, last } = range ?? { first: 0, last: edges.length - 1 };
  /** @type {number[][]} */
  const held = Array.from({ length: owners }, () => Array(last - first + 1).fill(0));
  for (const [owner, madeIn, span, ...figures] of records)
    if (madeIn >= first && span < last)
      held[owner][span + 1 - first] += (figures[gain] ?? 0) - (figures[loss] ?? 0);
  for (const amounts of held) for (let at = 1; at < amounts.length; at++) amounts[at] += amounts[at - 1];
  return held;
}

/** The errors of what each owner held at each edge. @param {import("./colouring.js").Owners} by */
export function heldErrorsBy(by) {
  return heldBy(by, null, [CHANGE.allocatedVariance, CHANGE.releasedVariance]).map((sums) =>
    sums.map(bytesError),
  );
}

/** The moment of the live figures. */
export function liveMomentName() {
  return currentRange ? "range's end" : report.end_name;
}
