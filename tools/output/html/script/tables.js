// The tables of sizes, policies and threads.
import { byId, explainAbsence, fill, html, swatch } from "./dom.js";
import { count, roundBytes } from "./format.js";
import { chosenRange, liveMomentName, rowsInRange, sizesWithErrors, whenRangeChanges } from "./range.js";
import { report, threadTitle } from "./report.js";
import { Table, figureColumn } from "./table.js";

export function showSizes() {
  /** @type {import("./table.js").Column<import("./types.js").SizeClass>[]} */
  const columns = [
    {
      key: "max",
      heading: "Size",
      isLabel: true,
      value: ({ max }) => max,
      show: ({ min, max }) =>
        html("span", { title: `${count(min)} to ${count(max)} bytes` }, `≤ ${roundBytes(max)}`),
    },
    figureColumn("calls", "Calls", "count", { bar: true }),
    figureColumn("bytes_allocated", "Allocated", "bytes", { bar: true }),
  ];
  const sums = sizesWithErrors();
  const rows = report.sizes.map((size, at) => ({ ...sums?.[at], ...size }));
  const table = new Table(byId("size-table"), columns, rows, { sortBy: "max", firstRows: Infinity });
  whenRangeChanges(() => table.replace(columns, rowsInRange("sizes", rows)));
}

export function showPolicies() {
  if (report.policies.length === 0)
    return explainAbsence(
      "policies",
      report.sample_bytes > 0 || report.attached
        ? "Policies cannot be compared without every block, which this trace lacks."
        : "This recording is too long to replay under every policy here. To do that, run heaptrace compare on it.",
    );
  const peak = report.totals.peak_bytes;
  /** @type {import("./table.js").Column<import("./types.js").Policy>[]} */
  const columns = [
    {
      key: "policy",
      heading: "Policy",
      isLabel: true,
      value: ({ policy }) => policy,
      show: ({ policy }) => (policy === report.replay.policy ? html("strong", {}, policy) : policy),
    },
    figureColumn("footprint", "Footprint", "bytes", {
      bar: true,
      help: "The highest end that any block has had",
    }),
    {
      key: "ratio",
      heading: "Over peak",
      help: "Footprint over peak live bytes",
      value: ({ footprint }) => footprint,
      show: ({ footprint, failures }) => peak > 0 && failures === 0 && `${(footprint / peak).toFixed(2)}×`,
    },
    figureColumn("holes", "Holes", "count", { help: "At the end" }),
    figureColumn("largest_hole", "Largest", "bytes", { help: "The largest hole at the end" }),
    figureColumn("failures", "Failures", "count", { help: "Calls that did not fit" }),
  ];
  const sortBy = report.policies.some(({ failures }) => failures > 0) ? "failures" : "footprint";
  new Table(byId("policy-table"), columns, report.policies, { sortBy, upwards: true });
  fill(
    byId("policy-note"),
    "The same calls, replayed under each policy. The one in bold is on the heap map. Holes are counted at the end.",
  );
}

/**
 * @param {import("./heap.js").HeapView} heap
 * @returns {import("./table.js").Column<import("./types.js").Thread & {index: number}>[]}
 */
function threadColumns(heap) {
  const peak = figureColumn("peak_bytes", "Own peak", "bytes", {
    bar: true,
    help: "The most that its blocks held at once",
  });
  return [
    {
      key: "id",
      heading: "Thread",
      isLabel: true,
      value: ({ id }) => id,
      show: ({ index, kernel_id: kernelId }) =>
        html(
          "span",
          { class: "owner", title: kernelId ? `Kernel ID ${kernelId}` : "" },
          swatch(heap.colourOf("thread", index)),
          threadTitle(index),
        ),
    },
    ...(chosenRange() ? [] : [peak]),
    figureColumn("live_bytes", `At ${liveMomentName()}`, "bytes", chosenRange() ? { bar: true } : {}),
    figureColumn("allocations", "Allocations", "count"),
    figureColumn("frees", "Frees", "count"),
    figureColumn("cross_thread_frees", "Of others", "count", { help: "Frees of another thread's blocks" }),
  ];
}

function noteThreads() {
  const listed = report.ranges && chosenRange() ? report.ranges.threads.owners : report.threads.length;
  fill(
    byId("thread-note"),
    listed < report.thread_count &&
      `The ${count(listed)} with the highest peaks${chosenRange() ? " over the whole trace" : ""}, of ${count(report.thread_count)} threads.`,
  );
}

/** @param {import("./heap.js").HeapView} heap */
export function showThreads(heap) {
  const rows = report.threads.map((thread, index) => ({ index, ...thread }));
  const table = new Table(byId("thread-table"), threadColumns(heap), rows, { sortBy: "id" });
  noteThreads();
  whenRangeChanges(() => {
    table.replace(threadColumns(heap), rowsInRange("threads", rows));
    noteThreads();
  });
}
