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

/** The figures of each owner that has records. @param {Changes} changes @param {TimeRange} range */
function sumChanges({ owners, records }, { first, last }) {
  const sums = Array.from({ length: owners }, () => ({
    allocations: 0,
    reallocations: 0,
    calls: 0,
    bytes_allocated: 0,
    live_bytes: 0,
    temporary: 0,
    frees: 0,
    cross_thread_frees: 0,
  }));
  for (const [owner, madeIn, span, ...figures] of records) {
    if (madeIn < first || span >= last) continue;
    const [made = 0, allocated = 0, released = 0, temporary = 0, resized = 0, frees = 0, ofOthers = 0] =
      figures;
    const sum = sums[owner];
    sum.allocations += made;
    sum.reallocations += resized;
    sum.calls += made + resized;
    sum.bytes_allocated += allocated;
    sum.live_bytes += allocated - released;
    sum.temporary += temporary;
    sum.frees += frees;
    sum.cross_thread_frees += ofOthers;
  }
  return sums;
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
export function heldBy(by, range) {
  if (!report.ranges) return [];
  const { edges } = report.ranges;
  const { owners, records } = report.ranges[by === "site" ? "sites" : "threads"];
  const { first, last } = range ?? { first: 0, last: edges.length - 1 };
  /** @type {number[][]} */
  const held = Array.from({ length: owners }, () => Array(last - first + 1).fill(0));
  for (const [owner, madeIn, span, , allocated = 0, released = 0] of records)
    if (madeIn >= first && span < last) held[owner][span + 1 - first] += allocated - released;
  for (const amounts of held) for (let at = 1; at < amounts.length; at++) amounts[at] += amounts[at - 1];
  return held;
}

/** The moment of the live figures. */
export function liveMomentName() {
  return currentRange ? "range's end" : report.end_name;
}
