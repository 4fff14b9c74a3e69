// The horizontal axis that the timeline and the heap map share, and the pieces of any axis.
import { svg } from "./dom.js";
import { count, duration, roundCount, ticks } from "./format.js";
import { lastMoment, report } from "./report.js";

/** @typedef {"event" | "time_ms"} Clock */

/** @type {[Clock, string][]} */
export const CLOCKS = [
  ["event", "Calls"],
  ["time_ms", "Clock"],
];

/** The clock, unless the trace is too short for its ticks to tell much. @returns {Clock} */
export function firstClock() {
  return lastMoment.time_ms - report.moments[0].time_ms >= 1000 ? "time_ms" : "event";
}

/** A moment lasts from its own x until the next one's. */
export class TimeAxis {
  /** @param {Clock} clock @param {number} width @param {boolean} hasRightScale */
  constructor(clock, width, hasRightScale) {
    this.clock = clock;
    this.width = width;
    this.left = 70;
    this.right = Math.max(this.left + 1, width - (hasRightScale ? 56 : 2));
    const values = report.moments.map((moment) => moment[clock]);
    this.first = values[0];
    this.last = values[values.length - 1];
    // The last moment needs a width too.
    this.end = this.last + ((this.last - this.first) / Math.min(values.length - 1, 200) || 1);
    this.xs = [...values, this.end].map((value) => this.x(value));
  }

  /** @param {number} value */
  x(value) {
    return this.left + ((this.right - this.left) * (value - this.first)) / (this.end - this.first);
  }

  /** @param {number} x */
  momentAt(x) {
    return Math.min(
      Math.max(
        0,
        this.xs.findLastIndex((start) => start <= x),
      ),
      report.moments.length - 1,
    );
  }

  /** Where to mark a moment: at its start, unless it is wide. @param {number} moment */
  markOf(moment) {
    const width = this.xs[moment + 1] - this.xs[moment];
    return this.xs[moment] + (width > 8 ? width / 2 : 0);
  }

  /** Ticks, their labels and the title, below `y`. @param {number} y */
  draw(y) {
    const byCalls = this.clock === "event";
    const marks = ticks(
      this.last,
      (this.right - this.left) / (this.first ? 110 : 60),
      byCalls ? "count" : "ms",
      this.first,
    ).map((value) =>
      tickBelow(
        this.x(value),
        y,
        this.width,
        value === 0 ? "0" : byCalls ? (this.first ? count : roundCount)(value) : duration(value),
      ),
    );
    return svg(
      "g",
      {},
      ...marks,
      svg(
        "text",
        { class: "title", x: (this.left + this.right) / 2, y: y + 36, "text-anchor": "middle" },
        byCalls ? "Time, in calls made" : "Time since the start",
      ),
    );
  }
}

/** @param {number} x @param {number} y @param {number} width of the drawing @param {string} label */
export function tickBelow(x, y, width, label) {
  return svg(
    "g",
    {},
    svg("path", { class: "rule", d: `M${x},${y}v5` }),
    svg("text", { x, y: y + 18, "text-anchor": x > width - 28 ? "end" : x < 10 ? "start" : "middle" }, label),
  );
}

/** @param {number} x @param {number} y @param {string} label */
export function tickBeside(x, y, label) {
  return svg(
    "g",
    {},
    svg("path", { class: "rule", d: `M${x},${y}h-4` }),
    svg("text", { x: x - 6, y: y + 4, "text-anchor": "end" }, label),
  );
}

/** @param {number} y of its middle @param {string} title */
export function sideTitle(y, title) {
  return svg(
    "text",
    { class: "title", transform: `translate(10,${y}) rotate(-90)`, "text-anchor": "middle" },
    title,
  );
}
