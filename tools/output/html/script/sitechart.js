// The live bytes over time, stacked by site or thread. Dragging over it, or Shift and the arrows, choose a range.
import { CLOCKS, TimeAxis } from "./axis.js";
import { GREY, colourClasses, ownerLabel } from "./colouring.js";
import { byId, choice, drawToFit, fill, html, radioOf, svg } from "./dom.js";
import { bytes, margin } from "./format.js";
import { momentTitle } from "./moment.js";
import { chooseRange, chosenRange, edgeMoments, heldBy, heldErrorsBy, whenRangeChanges } from "./range.js";
import { lastMoment } from "./report.js";
import { STACKED, describeLayers, stackedChart, stackedLegend, sumOf } from "./stacked.js";
import { hideTooltip, showTooltip, whenPointingEnds } from "./tooltip.js";

/** A press that moves fewer pixels is a click. */
const LEAST_DRAG = 4;

/** @param {number} one @param {number} other */
function rangeBetween(one, other) {
  return one === other ? null : { first: Math.min(one, other), last: Math.max(one, other) };
}

export class SiteChart {
  /** @param {number[]} edges @param {import("./heap.js").HeapView} heap whose colours and clock it shares */
  constructor(edges, heap) {
    this.edges = edges;
    this.heap = heap;
    /** @type {import("./stacked.js").Layer[]} */
    this.layers = [];
    /** @type {number[][]} */
    this.columns = [];
    /** Of those, but for the last layer. @type {number[][]} */
    this.errors = [];
    /** Of the edges. @type {number[]} */
    this.xs = [];
    /** The edge that the keys move. */
    this.cursor = 0;
    /** Where a drag began. @type {number | null} */
    this.pressedX = null;
    this.plot = byId("by-site-plot");

    this.addControls();
    this.listen();
    window.addEventListener("viewchange", () => this.draw());
    drawToFit(this.plot, () => this.draw());
    whenRangeChanges(() => this.shade(chosenRange()));
  }

  /** These work the heap map's, so that both charts have one clock. */
  addControls() {
    if (lastMoment.time_ms === 0) return;
    fill(
      byId("by-site-controls"),
      choice("by-site-clock", "Time", CLOCKS, this.heap.axis.clock, (clock) =>
        radioOf("clock", clock).click(),
      ),
    );
    window.addEventListener(
      "viewchange",
      () => (radioOf("by-site-clock", this.heap.axis.clock).checked = true),
    );
  }

  stack() {
    const { heap } = this;
    const by = heap.owners;
    const held = heldBy(by, null);
    const owners = heap.leaders[by].filter((owner) => owner < held.length);
    this.layers = [
      ...owners.map((owner) => ({ colour: heap.colourOf(by, owner), label: () => ownerLabel(by, owner) })),
      { colour: colourClasses(GREY), label: () => `other ${by}s` },
    ];
    this.columns = edgeMoments().map(({ live_bytes: live }, edge) => {
      const amounts = owners.map((owner) => held[owner][edge]);
      return [...amounts, live - sumOf(amounts)];
    });
    const errors = heldErrorsBy(by);
    this.errors = this.edges.map((_, edge) => owners.map((owner) => errors[owner][edge]));
    fill(byId("by-site-title"), `Live bytes by ${by}`);
    fill(byId("by-site-legend"), ...stackedLegend(this.layers, this.columns));
  }

  draw() {
    this.stack();
    const axis = new TimeAxis(this.heap.axis.clock, this.plot.clientWidth, false);
    this.xs = this.edges.map((moment) => axis.xs[moment]);
    const points = this.columns.map((amounts, edge) => ({ x: this.xs[edge], amounts }));
    points.push({ ...points[points.length - 1], x: axis.right });
    byId("by-site-chart").setAttribute("height", String(STACKED.height));
    fill(
      byId("by-site-chart"),
      ...stackedChart(this.layers, points, "Live"),
      svg("path", { class: "rule", d: this.xs.map((x) => `M${x},${STACKED.top - 6}v4`).join("") }),
      axis.draw(STACKED.bottom),
      svg("g", { id: "by-site-shade" }),
      svg("path", { id: "by-site-cursor" }),
    );
    this.shade(chosenRange());
  }

  /** Fades what lies outside a range. @param {import("./range.js").TimeRange | null} range */
  shade(range) {
    if (!range) return fill(byId("by-site-shade"));
    const { left, top, bottom } = STACKED;
    const [from, to] = [this.xs[range.first], this.xs[range.last]];
    /** @type {(start: number, end: number) => string} */
    const box = (start, end) => `M${start},${top - 1}H${end}V${bottom}H${start}Z`;
    fill(
      byId("by-site-shade"),
      svg("path", { class: "outside", d: box(left, from) + box(to, this.plot.clientWidth) }),
      svg("path", { class: "inside", d: box(from, to) }),
    );
  }

  /** The nearest. Several may share one time: then the first, or else the last. @param {number} x @param {boolean} first */
  edgeAt(x, first) {
    const distances = this.xs.map((edge) => Math.abs(edge - x));
    const least = Math.min(...distances);
    return first ? distances.indexOf(least) : distances.lastIndexOf(least);
  }

  /** @param {PointerEvent} event */
  xOf(event) {
    return event.clientX - this.plot.getBoundingClientRect().left;
  }

  /** The range of the drag so far; null for a click. @param {PointerEvent} event */
  dragged(event) {
    const x = this.xOf(event);
    if (this.pressedX === null || Math.abs(x - this.pressedX) < LEAST_DRAG) return null;
    const [from, to] = [Math.min(x, this.pressedX), Math.max(x, this.pressedX)];
    const last = Math.max(1, this.edgeAt(to, false));
    return { first: Math.min(this.edgeAt(from, true), last - 1), last };
  }

  listen() {
    const { plot } = this;
    plot.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.pressedX = this.xOf(event);
      plot.setPointerCapture(event.pointerId);
    });
    plot.addEventListener("pointermove", (event) => {
      if (this.pressedX !== null) this.shade(this.dragged(event));
      this.point(this.edgeAt(this.xOf(event), false), event.clientX, event.clientY);
    });
    plot.addEventListener("pointerup", (event) => {
      if (this.pressedX === null) return;
      chooseRange(this.dragged(event));
      this.cursor = chosenRange()?.last ?? this.edgeAt(this.xOf(event), false);
      this.endDrag();
    });
    plot.addEventListener("pointercancel", () => this.endDrag());
    plot.addEventListener("keydown", (event) => this.press(event));
    whenPointingEnds(plot, () => {
      byId("by-site-cursor").removeAttribute("d");
      hideTooltip();
    });
  }

  endDrag() {
    this.pressedX = null;
    this.shade(chosenRange());
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.key === "Escape") {
      chooseRange(null);
      return this.endDrag();
    }
    const { cursor } = this;
    const end = this.edges.length - 1;
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowLeft: Math.max(0, cursor - 1),
      ArrowRight: Math.min(end, cursor + 1),
      Home: 0,
      End: end,
    };
    const target = targets[event.key];
    if (target === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (event.shiftKey) {
      // As in text: at an end of the range the other end stays, and anywhere else a new range begins.
      const range = chosenRange();
      const anchor = cursor === range?.last ? range.first : cursor === range?.first ? range.last : cursor;
      chooseRange(rangeBetween(anchor, target));
    }
    this.cursor = target;
    const { left, top } = this.plot.getBoundingClientRect();
    this.point(target, left + this.xs[target], top);
  }

  /** @param {number} edge @param {number} x @param {number} y */
  point(edge, x, y) {
    const amounts = this.columns[edge];
    byId("by-site-cursor").setAttribute("d", `M${this.xs[edge]},${STACKED.top}V${STACKED.bottom}`);
    showTooltip(
      x,
      y,
      html(
        "strong",
        {},
        `${momentTitle(this.edges[edge])}: ${bytes(sumOf(amounts))}${margin(sumOf(amounts), edgeMoments()[edge].errors?.live_bytes)}`,
      ),
      describeLayers(this.layers, amounts, this.errors[edge]),
    );
  }
}
