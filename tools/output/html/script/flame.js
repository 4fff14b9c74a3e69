// The flame graph, with zoom and search.
import { tickBelow } from "./axis.js";
import { CallTree } from "./calltree.js";
import { byId, choice, drawToFit, fill, html, radioOf, swatch } from "./dom.js";
import { bytes, count, counted, margin, percent, roundBytes, roundCount, ticks } from "./format.js";
import { chosenRange, whenRangeChanges } from "./range.js";
import { leadsWithGrowth, report } from "./report.js";
import { hideTooltip, showTooltip, whenPointingEnds } from "./tooltip.js";

/** @typedef {import("./types.js").FlameMeasure} FlameMeasure */

const FLAME_ROW = 20;

/** @type {Record<FlameMeasure, {caption: string, meaning: string, inRange?: string, none: string}>} */
const FLAME_MEASURES = {
  growth_bytes: { caption: "Growth", meaning: "gained by the stacks that keep growing", none: "" },
  peak_bytes: { caption: "Peak", meaning: "held at the peak", none: "No byte was ever live." },
  live_bytes: {
    caption: "Live",
    meaning: "still live",
    inRange: "allocated in the range and live at its end",
    none: "Nothing was live then.",
  },
  bytes_allocated: {
    caption: "Bytes",
    meaning: "allocated in all",
    inRange: "allocated in the range",
    none: "No byte was allocated.",
  },
  calls: {
    caption: "Calls",
    meaning: "that allocated or resized",
    inRange: "that allocated or resized in the range",
    none: "No call allocated.",
  },
};

/** The nearest to the measure of --sort. */
function firstFlameMeasure() {
  const sort = report.sort ?? (leadsWithGrowth() ? "growth_bytes" : "peak_bytes");
  return /** @type {FlameMeasure} */ ({ leaked_bytes: "live_bytes", temporary: "calls" }[sort] ?? sort);
}

const CODE_KINDS = { program: "the program", library: "its libraries", standard: "standard library" };

/** @param {number} node */
function codeKind(node) {
  if (node === 0 || report.flame.standard[node]) return "standard";
  return /\.so(\.|$)/.test(report.names[report.flame.module[node]]) ? "library" : "program";
}

/** How many frames have figures of their own. */
function unmergedFrames() {
  return report.ranges && chosenRange() ? report.ranges.frames.owners : report.flame.parent.length;
}

export class FlameGraph {
  constructor() {
    /** @type {FlameMeasure} */
    this.measure = firstFlameMeasure();
    /** What the reader last chose. */
    this.wanted = this.measure;
    this.allOpen = false;
    /** The runs that the reader has opened one by one. @type {Set<number>} */
    this.opened = new Set();
    this.tree = this.newTree();
    this.zoom = 0;
    this.cursor = 0;
    /** @type {Map<number, HTMLElement>} */
    this.drawn = new Map();
    this.graph = byId("flame-graph");
    this.search = /** @type {HTMLInputElement} */ (byId("flame-search"));

    const measures = Object.entries(FLAME_MEASURES)
      .filter(([key]) => key !== "growth_bytes" || report.growth_bytes > 0)
      .map(([key, { caption }]) => /** @type {[FlameMeasure, string]} */ ([key, caption]));
    byId("flame-controls").prepend(
      choice("measure", "Width", measures, this.measure, (measure) => {
        this.wanted = measure;
        this.measureBy(measure);
      }),
    );
    this.wholeOnly = measures.map(([key]) => key).filter((key) => !FLAME_MEASURES[key].inRange);
    this.drawLegend();
    this.listen();
    drawToFit(this.graph, () => this.draw());
    whenRangeChanges(() => this.followRange());
  }

  newTree() {
    return new CallTree(this.measure, (node) => this.allOpen || this.opened.has(node));
  }

  /** The page does not hold the peak or the growth of every range. */
  followRange() {
    const narrowed = chosenRange() !== null;
    const measure = narrowed && this.wholeOnly.includes(this.wanted) ? "live_bytes" : this.wanted;
    for (const key of this.wholeOnly) radioOf("measure", key).disabled = narrowed;
    radioOf("measure", measure).checked = true;
    this.drawLegend();
    this.measureBy(measure);
  }

  get meaning() {
    const { meaning, inRange } = FLAME_MEASURES[this.measure];
    return (chosenRange() && inRange) ?? meaning;
  }

  drawLegend() {
    const all = report.flame.node_count;
    const kinds = new Set(report.flame.parent.map((_, node) => node > 0 && codeKind(node)).map(String));
    fill(
      byId("flame-legend"),
      ...Object.entries(CODE_KINDS).map(
        ([kind, name]) => kinds.has(kind) && html("li", {}, swatch(`frame ${kind}`), name),
      ),
    );
    const merged = all - unmergedFrames();
    fill(
      byId("flame-note"),
      merged > 0 &&
        `The ${count(merged)} lightest of ${count(all)} frames${chosenRange() ? ", over the whole trace," : ""} are merged into their callers, and a search does not see them.`,
    );
  }

  /** @param {number} amount @param {number | undefined} error */
  amountText(amount, error) {
    return (this.measure === "calls" ? counted(amount, "call") : bytes(amount)) + margin(amount, error);
  }

  /** @param {FlameMeasure} measure */
  measureBy(measure) {
    this.measure = measure;
    this.tree = this.newTree();
    this.zoomTo(this.tree.amounts[this.zoom] > 0 ? this.tree.shownAs[this.zoom] : 0);
  }

  /** Opens a folded frame, and zooms to any other. @param {number} node */
  activate(node) {
    if (this.tree.folded[node] === 0) return this.zoomTo(node);
    this.opened.add(node);
    this.tree = this.newTree();
    this.draw();
    hideTooltip();
  }

  /** Opens every run, or if any is open folds them all. */
  toggleFolds() {
    this.allOpen = !this.allOpen && this.opened.size === 0;
    this.opened.clear();
    this.measureBy(this.measure);
  }

  /** @param {number} node */
  zoomTo(node) {
    this.zoom = this.cursor = node;
    this.draw();
    this.graph.scrollTop = (this.tree.pathTo(node).length - 4) * FLAME_ROW;
    hideTooltip();
  }

  draw() {
    const { amounts } = this.tree;
    const found = this.search.value ? this.tree.search(this.search.value) : null;
    const width = this.graph.clientWidth;
    const boxes = amounts[0] > 0 ? this.tree.layOut(this.zoom, 1 / width) : [];
    this.drawn = new Map(boxes.map((box) => [box.node, this.frame(box, width, found?.matches[box.node])]));
    const rows = html("div");
    rows.style.height = `${((boxes.at(-1)?.depth ?? -1) + 1) * FLAME_ROW}px`;
    for (const frame of this.drawn.values()) rows.append(frame);
    fill(this.graph, rows);
    this.drawScale(boxes.length > 0 ? amounts[this.zoom] : -1);
    this.drawStatus(found);
    byId("flame-reset").toggleAttribute("disabled", this.zoom === 0);
    const anyOpen = this.allOpen || this.opened.size > 0;
    fill(byId("flame-fold"), `${anyOpen ? "Fold" : "Open"} library frames`);
    byId("flame-fold").toggleAttribute("disabled", !anyOpen && !this.tree.folded.some(Boolean));
  }

  /** @param {import("./calltree.js").Box} box @param {number} width @param {boolean | undefined} matches */
  frame({ node, start, width: share, depth }, width, matches) {
    const state = matches === undefined ? "" : matches ? "match" : "no-match";
    const folded = this.tree.folded[node];
    const label = report.names[report.flame.label[node]];
    const frame = html(
      "div",
      { class: `frame ${codeKind(node)} ${state} ${folded ? "folded" : ""}`, "data-node": node },
      share * width > 24 && (folded ? `${label} and ${folded - 1} more` : label),
    );
    Object.assign(frame.style, {
      left: `${100 * start}%`,
      width: `${100 * share}%`,
      top: `${depth * FLAME_ROW}px`,
    });
    // A shade of its own tells a function from its neighbours.
    frame.style.setProperty("--shade", `${((report.flame.function[node] * 7) % 17) - 10}%`);
    frame.classList.toggle("zoomed", node === this.zoom && node > 0);
    return frame;
  }

  /** @param {number} end negative for no scale */
  drawScale(end) {
    const width = this.graph.clientWidth;
    const inCalls = this.measure === "calls";
    fill(
      byId("flame-axis"),
      ...ticks(end, width / 110, inCalls ? "count" : "bytes").map((amount) =>
        tickBelow(
          (width * amount) / end + 0.5,
          0,
          width,
          inCalls ? `${roundCount(amount)} calls` : roundBytes(amount),
        ),
      ),
    );
  }

  /** @param {{amount: number, error: number} | null} matched */
  drawStatus(matched) {
    const { amounts, errors } = this.tree;
    const merged = unmergedFrames() < report.flame.node_count;
    const none = chosenRange()
      ? `Nothing ${this.measure === "calls" ? "was allocated in the range" : `was ${this.meaning}`}.`
      : FLAME_MEASURES[this.measure].none;
    /** @type {(key: string, amount: number, error: number) => Node} */
    const figure = (key, amount, error) =>
      html("strong", { "data-key": key, "data-value": amount }, this.amountText(amount, error));
    /** @type {(lead: string, key: string, amount: number, error: number) => (Node | string)[]} */
    const part = (lead, key, amount, error) => [
      lead,
      figure(key, amount, error),
      ` (${percent(amount, amounts[0])}).`,
    ];
    fill(
      byId("flame-status"),
      ...(amounts[0] === 0
        ? [none]
        : [
            figure("total", amounts[0], errors[0]),
            ` ${this.meaning}.`,
            ...(this.zoom > 0 ? part(" Zoomed to ", "zoom", amounts[this.zoom], errors[this.zoom]) : []),
            ...(matched === null
              ? []
              : matched.amount === 0
                ? [" Nothing matches."]
                : part(
                    merged ? " Matches cover at least " : " Matches cover ",
                    "matched",
                    matched.amount,
                    matched.error,
                  )),
          ]),
    );
  }

  listen() {
    /** @param {Event} event */
    const nodeOf = (event) => Number(/** @type {HTMLElement} */ (event.target).dataset.node);
    this.graph.addEventListener("click", (event) => nodeOf(event) >= 0 && this.activate(nodeOf(event)));
    this.graph.addEventListener("pointermove", (event) =>
      nodeOf(event) >= 0 ? this.describe(nodeOf(event), event.clientX, event.clientY) : hideTooltip(),
    );
    this.graph.addEventListener("keydown", (event) => this.press(event));
    this.search.addEventListener("input", () => this.draw());
    byId("flame-reset").addEventListener("click", () => this.zoomTo(0));
    byId("flame-fold").addEventListener("click", () => this.toggleFolds());
    whenPointingEnds(this.graph, hideTooltip);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { children, parents } = this.tree;
    const siblings = children[parents[this.cursor]];
    const place = siblings.indexOf(this.cursor);
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowUp: parents[this.cursor],
      ArrowDown: children[this.cursor].find((node) => this.drawn.has(node)),
      ArrowLeft: siblings[place - 1],
      ArrowRight: siblings[place + 1],
      Enter: this.cursor,
      Escape: 0,
    };
    if (!(event.key in targets) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const target = targets[event.key] ?? this.cursor;
    if (!event.key.startsWith("Arrow")) this.activate(target);
    const frame = this.drawn.get(target);
    if (!frame) return;
    this.drawn.get(this.cursor)?.classList.remove("cursor");
    this.cursor = target;
    frame.classList.add("cursor");
    frame.scrollIntoView({ block: "nearest" });
    const { left, bottom } = frame.getBoundingClientRect();
    this.describe(target, left, bottom);
  }

  /** @param {number} node @param {number} x @param {number} y */
  describe(node, x, y) {
    const { amounts } = this.tree;
    showTooltip(
      x,
      y,
      html("code", {}, report.names[report.flame.function[node]]),
      html(
        "div",
        {},
        html("strong", {}, this.amountText(amounts[node], this.tree.errors[node])),
        ` ${this.meaning} (${percent(amounts[node], amounts[0])})`,
      ),
      html("div", { class: "quiet" }, report.names[report.flame.module[node]]),
      this.tree.folded[node] > 0 &&
        html(
          "div",
          { class: "quiet" },
          `It stands for ${this.tree.folded[node]} frames of the standard library. Click to open them.`,
        ),
    );
  }
}
