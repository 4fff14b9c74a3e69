// Says which range is chosen and what that leaves out, and offers to clear it.
import { byId, fill, html } from "./dom.js";
import { count, duration } from "./format.js";
import { chooseRange, chosenRange, edgeMoments, whenRangeChanges } from "./range.js";
import { lastMoment, report } from "./report.js";

function describeRange() {
  const range = chosenRange();
  for (const node of document.querySelectorAll(".if-range")) node.toggleAttribute("hidden", !range);
  if (!range) return fill(byId("range-text"));
  const moments = edgeMoments();
  const [before, last] = [moments[range.first], moments[range.last]];
  fill(
    byId("range-text"),
    html("strong", {}, `Calls ${count(before.event + 1)} to ${count(last.event)}`),
    lastMoment.time_ms > 0 && `, from ${duration(before.time_ms)} to ${duration(last.time_ms)}`,
    ". The flame graph and the tables count only the blocks that these calls made, as heaptrace report does with ",
    html("code", {}, `--from ${before.event + 1} --to ${last.event}`),
    report.names[report.selection] ? " and this page's other filters." : ".",
  );
}

export function showRangeBar() {
  whenRangeChanges(describeRange);
  byId("range-clear").addEventListener("click", () => {
    chooseRange(null);
    // The button is gone, and would take the focus with it.
    byId("by-site-plot").focus({ preventScroll: true });
  });
}
