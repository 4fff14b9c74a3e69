// The flame graph's tree under one measure: what lies where, and what matches a search.
import { figuresInRange } from "./range.js";
import { report } from "./report.js";

/** @typedef {{node: number, start: number, width: number, depth: number}} Box start and width are shares of the graph */

/** Of each node, with its callees, in the chosen range. @param {import("./types.js").FlameMeasure} measure */
function flameFigures(measure) {
  const own = figuresInRange("frames");
  if (!own || measure === "peak_bytes" || measure === "growth_bytes")
    return { amounts: report.flame[measure], errors: report.flame.errors?.[measure] ?? [] };
  const { parent } = report.flame;
  const amounts = parent.map((_, node) => own[node]?.[measure] ?? 0);
  const errors = parent.map((_, node) => own[node]?.errors?.[measure] ?? 0);
  for (let node = own.length - 1; node > 0; node--) {
    amounts[parent[node]] += amounts[node];
    errors[parent[node]] = Math.hypot(errors[parent[node]], errors[node]);
  }
  return { amounts, errors };
}

export class CallTree {
  /**
   * A run of standard-library frames is folded into its outermost frame, which takes over the run's callees.
   * @param {import("./types.js").FlameMeasure} measure
   * @param {(node: number) => boolean} isOpen for the outermost frame of a run
   */
  constructor(measure, isOpen) {
    const { parent, standard } = report.flame;
    const { amounts, errors } = flameFigures(measure);
    this.amounts = amounts;
    this.errors = errors;
    /** The node that each is drawn as. */
    this.shownAs = [...parent.keys()];
    /** How many frames deep the run is that a node stands for; 0 if it stands for itself. */
    this.folded = parent.map(() => 0);
    const heads = [...parent.keys()];
    const depths = parent.map(() => 1);
    parent.forEach((caller, node) => {
      if (!standard[node] || !standard[caller]) return;
      const head = (heads[node] = heads[caller]);
      depths[node] = depths[caller] + 1;
      if (isOpen(head)) return;
      this.shownAs[node] = head;
      if (this.amounts[node] > 0) this.folded[head] = Math.max(this.folded[head], depths[node]);
    });
    this.parents = parent.map((caller) => this.shownAs[caller]);
    /** @type {number[][]} heaviest first */
    this.children = parent.map(() => []);
    this.parents.forEach((caller, node) => {
      if (node > 0 && this.amounts[node] > 0 && this.shownAs[node] === node) this.children[caller].push(node);
    });
    for (const siblings of this.children) siblings.sort((a, b) => this.amounts[b] - this.amounts[a]);
  }

  /** From the root down to a node. @param {number} node */
  pathTo(node) {
    const path = [node];
    for (; node > 0; node = this.parents[node]) path.push(this.parents[node]);
    return path.reverse();
  }

  /** With `zoom` and its callers at full width. @param {number} zoom @param {number} narrowest share worth drawing */
  layOut(zoom, narrowest) {
    /** @type {Box[]} */
    const boxes = this.pathTo(zoom).map((node, depth) => ({ node, start: 0, width: 1, depth }));
    for (let at = boxes.length - 1; at < boxes.length; at++) {
      let { start } = boxes[at];
      for (const node of this.children[boxes[at].node]) {
        const width = this.amounts[node] / this.amounts[zoom];
        if (width < narrowest) break;
        boxes.push({ node, start, width, depth: boxes[at].depth + 1 });
        start += width;
      }
    }
    return boxes;
  }

  /** Which nodes have the text in their name, and how much lies under them, a recursion counted once. @param {string} text */
  search(text) {
    const wanted = text.toLowerCase();
    const named = report.names.map((name) => name.toLowerCase().includes(wanted));
    const matches = report.flame.function.map((name, node) => node > 0 && named[name]);
    const covered = [...matches];
    let [amount, error] = [0, 0];
    report.flame.parent.forEach((parent, node) => {
      if (covered[parent]) covered[node] = true;
      else if (matches[node])
        [amount, error] = [amount + this.amounts[node], Math.hypot(error, this.errors[node] ?? 0)];
    });
    this.shownAs.forEach((shown, node) => (matches[shown] ||= matches[node] && this.amounts[node] > 0));
    return { matches, amount, error };
  }
}
