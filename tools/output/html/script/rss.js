// What the process's RSS is made of.
import { byId, fill, html } from "./dom.js";
import { bytes, count, percent } from "./format.js";
import { report } from "./report.js";
import { Table, figureColumn } from "./table.js";

/** @typedef {import("./types.js").Rss} Rss */

/** @param {Rss} rss @param {number} amount */
function shareOfRss(rss, amount) {
  return percent(amount, rss.bytes + rss.excess_bytes);
}

/** @param {Rss} rss */
function showMappingSites(rss) {
  /** @type {import("./table.js").Column<import("./types.js").Holding>[]} */
  const columns = [
    {
      key: "site",
      heading: "Site that maps memory",
      isLabel: true,
      value: ({ title }) => report.names[title],
      show: ({ title, callers }) =>
        html(
          "span",
          { class: "site" },
          html("code", {}, `${report.names[title]} `),
          html("code", { class: "quiet" }, report.names[callers]),
        ),
    },
    figureColumn("bytes", rss.located ? "Resident" : "Mapped, when most was", "bytes", { bar: true }),
  ];
  new Table(byId("mapping-table"), columns, rss.mapping_sites, { sortBy: "bytes", firstRows: 5 });
}

/** @param {Rss} rss */
export function showRss(rss) {
  fill(
    byId("rss-summary"),
    `After call ${count(rss.event)}, RSS was ${bytes(rss.bytes)}. `,
    rss.spike_bytes > 0 && `A spike to ${bytes(rss.spike_bytes)} was too brief to split. `,
    rss.excess_bytes > 0 &&
      `These parts come to ${bytes(rss.excess_bytes)} more, which was untouched, swapped out or not allocated when RSS was sampled. `,
    rss.remarks
      .map((remark) => report.names[remark])
      .join(" ")
      .trim(),
  );
  /** @type {import("./table.js").Column<import("./types.js").RssPart>[]} */
  const columns = [
    {
      key: "name",
      heading: "Part",
      isLabel: true,
      value: ({ name }) => name,
      show: ({ name, meaning }) =>
        html("span", {}, html("strong", {}, name), html("span", { class: "quiet" }, ` ${meaning}`)),
    },
    figureColumn("bytes", "Size", "bytes", { bar: true }),
    {
      key: "share",
      heading: "Share",
      value: (part) => part.bytes,
      show: (part) => shareOfRss(rss, part.bytes),
    },
  ];
  new Table(byId("rss-table"), columns, rss.parts, { sortBy: "bytes" });
  if (rss.mapping_sites.length > 0) showMappingSites(rss);
}
