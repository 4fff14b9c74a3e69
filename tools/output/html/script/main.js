// Puts the page together. The other modules only define things.
import { byId, explainAbsence, fill, html } from "./dom.js";
import { showFindings } from "./findings.js";
import { FlameGraph } from "./flame.js";
import { HeapView } from "./heap.js";
import { showFigures, showNotices, showSubject } from "./overview.js";
import { lastMoment, report } from "./report.js";
import { showPinning, showSites } from "./sites.js";
import { showPolicies, showSizes, showThreads } from "./tables.js";
import { showTheme } from "./theme.js";

function showSections() {
  showFigures();
  showFindings();
  const heap = new HeapView();
  if (report.has_stacks) {
    new FlameGraph();
    showSites(heap);
  } else {
    byId("flame").remove();
    byId("sites").remove();
  }
  if (report.frag) showPinning(report.frag, heap);
  else explainAbsence("pinning", `${report.why_no_pages}.`);
  showSizes();
  showPolicies();
  showThreads(heap);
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
if (lastMoment.event > 0) showSections();
else fill(byId("main"), byId("notices"));
