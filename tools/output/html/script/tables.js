// The tables of sizes, policies and threads.
import { byId, fill, html, swatch } from "./dom.js";
import { count, roundBytes } from "./format.js";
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
    figureColumn("calls", "Calls", "count", { bar: "live" }),
    figureColumn("bytes_allocated", "Allocated", "bytes", { bar: "footprint" }),
  ];
  new Table(byId("size-table"), columns, report.sizes, { sortBy: "max", firstRows: Infinity });
}

export function showPolicies() {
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
      bar: "footprint",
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

/** @param {import("./heap.js").HeapView} heap */
export function showThreads(heap) {
  const rows = report.threads.map((thread, index) => ({ index, ...thread }));
  /** @type {import("./table.js").Column<typeof rows[0]>[]} */
  const columns = [
    {
      key: "id",
      heading: "Thread",
      isLabel: true,
      value: ({ id }) => id,
      show: ({ index, kernel_id: kernelId }) =>
        html(
          "span",
          { class: "owner", title: kernelId ? `Kernel ID ${kernelId}` : "" },
          swatch(heap.lookOf("thread", index)),
          threadTitle(index),
        ),
    },
    figureColumn("peak_bytes", "Own peak", "bytes", {
      bar: "live",
      help: "The most that its blocks held at once",
    }),
    figureColumn("live_bytes", `At ${report.end_name}`, "bytes"),
    figureColumn("allocations", "Allocations", "count"),
    figureColumn("frees", "Frees", "count"),
    figureColumn("cross_thread_frees", "Of others", "count", { help: "Frees of another thread's blocks" }),
  ];
  new Table(byId("thread-table"), columns, rows, { sortBy: "id" });
  if (rows.length < report.thread_count) {
    fill(
      byId("thread-note"),
      `The ${count(rows.length)} with the highest peaks, of ${count(report.thread_count)} threads.`,
    );
  }
}
