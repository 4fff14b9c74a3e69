// Puts the page together. The other modules only define things.
import { byId, explainAbsence, fill, html } from "./dom.js";
import { showFindings } from "./findings.js";
import { FlameGraph } from "./flame.js";
import { HeapView } from "./heap.js";
import { showFigures, showNotices, showSubject } from "./overview.js";
import { showRangeBar } from "./rangebar.js";
import { comesBefore, leadsWithGrowth, report } from "./report.js";
import { showRss } from "./rss.js";
import { showRun } from "./run.js";
import { SiteChart } from "./sitechart.js";
import { showPinning, showSites } from "./sites.js";
import { showPolicies, showSizes, showThreads } from "./tables.js";
import { showTheme } from "./theme.js";

/** @param {string[]} ids */
function removeSections(...ids) {
  for (const id of ids) byId(id).remove();
}

function showOneTrace() {
  removeSections("run", "processes");
  const heap = new HeapView();
  if (report.frag) showPinning(report.frag, heap);
  else explainAbsence("pinning", `${report.why_no_pages}.`);
  showPolicies();
  showThreads(heap);
  return heap;
}

function showSections() {
  showFigures();
  showFindings();
  if (report.run) {
    removeSections("heap", "pinning", "policies", "threads");
    showRun(report.run);
  }
  const heap = report.run ? null : showOneTrace();
  if (heap && report.ranges) {
    new SiteChart(report.ranges.edges, heap);
    showRangeBar();
  } else {
    removeSections("by-site", "range-bar");
  }
  if (report.has_stacks) {
    new FlameGraph();
    showSites(heap);
  } else {
    removeSections("flame", "sites");
  }
  showSizes();
  if (report.rss) showRss(report.rss);
  else removeSections("rss");
  if (comesBefore("RSS", "Growing", "Lost")) byId("overview").after(byId("rss"));
  // A slow leak hardly shows on the map.
  if (heap && leadsWithGrowth()) byId("pinning").before(byId("heap"));
  fill(
    byId("contents"),
    ...[...document.querySelectorAll("[data-link]")].map((section) =>
      html("a", { href: `#${section.id}` }, section.getAttribute("data-link")),
    ),
  );
}

showTheme();
showSubject();
showNotices();
if (report.totals.events > 0) showSections();
else fill(byId("main"), byId("notices"));
