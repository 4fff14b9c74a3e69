// The top of the page: what was traced, what the trace lacks, and the headline figures.
import { byId, fill, html } from "./dom.js";
import { baseName, bytes, count, counted, duration, estimate, exactly, margin, percent } from "./format.js";
import { comesBefore, hasFinding, leadsWithGrowth, report, whyNoStacks } from "./report.js";

export function showSubject() {
  const subject = report.names[report.command] || report.input;
  const program = baseName(subject.split(" ")[0]);
  document.title = `${program} - heaptrace`;
  byId("subject").title = subject;
  fill(byId("subject"), html("strong", {}, program), subject.slice(subject.split(" ")[0].length));
  const facts = [
    `${report.kind} ${report.input}`,
    report.sample_bytes > 0
      ? `${count(report.totals.events)} sampled calls`
      : counted(report.totals.events, "call"),
    report.run ? `${count(report.run.process_count)} process images` : counted(report.thread_count, "thread"),
    report.duration_ms > 0 && duration(report.duration_ms),
    report.recorded && report.complete && report.sample_bytes === 0 && "no call is missing",
  ];
  fill(byId("facts"), facts.filter(Boolean).join(" · "));
  fill(
    byId("footer"),
    `Written by heaptrace ${report.version}. Sizes are as requested, but for footprints, holes and pages.`,
  );
}

export function showNotices() {
  const notices = [report.names[report.selection], ...report.caveats.map(({ text }) => text)].map(
    (text) => text && `${text}.`,
  );
  if (report.totals.events > 0 && !report.has_stacks) notices.push(whyNoStacks());
  fill(byId("notices"), ...notices.map((text) => (text ? html("p", { class: "notice" }, text) : null)));
}

/** @param {string} key @param {string} name @param {number} amount @param {(amount: number) => string} format @param {string} remark */
function headline(key, name, amount, format, remark) {
  return html(
    "div",
    {},
    html("dt", {}, name),
    html(
      "dd",
      { class: "figure", "data-key": key, "data-value": amount, title: exactly(amount) },
      format(amount),
      html("span", { class: "margin" }, margin(amount, report.totals.errors?.[key])),
    ),
    html("dd", { class: "quiet" }, remark),
  );
}

export function showFigures() {
  const { totals, replay, frag } = report;
  const peak = totals.peak_bytes;
  const explained = report.malloc_peak_bytes;
  const isShared = report.peak_pss > 0 && report.peak_pss < report.peak_rss;
  const rss = isShared ? report.peak_pss : report.peak_rss;
  const rssFirst = comesBefore("RSS", "Growing", "Lost");
  const rssFigure =
    rss > 0 &&
    headline(
      isShared ? "peak_pss" : "peak_rss",
      isShared ? "Peak PSS of all" : report.run ? "Peak RSS of all" : "Peak RSS",
      rss,
      bytes,
      report.peak_pss === 0
        ? "shared pages count for each process"
        : report.attached
          ? "older blocks included"
          : explained > rss
            ? "less than malloc's peak"
            : `malloc explains ${percent(explained, rss)}`,
    );
  const lostFigure =
    Boolean(report.lost_bytes) &&
    headline("lost_bytes", "Lost", report.lost_bytes ?? 0, bytes, "no longer reachable");
  const rssGrowsFirst = comesBefore("RSS grows", "Growing", "Lost");
  const rssGrowthFigure =
    hasFinding("RSS grows") &&
    headline(
      "rss_growth_bytes",
      "RSS grows by",
      report.rss_growth_bytes,
      () => report.rss_growth_rate,
      `${bytes(report.rss_growth_bytes)} so far`,
    );
  fill(
    byId("figures"),
    rssGrowsFirst && rssGrowthFigure,
    rssFirst && rssFigure,
    comesBefore("Lost", "Growing") && lostFigure,
    leadsWithGrowth() &&
      headline(
        "growth_bytes",
        hasFinding("RSS grows") ? "malloc grows by" : "Growing by",
        report.growth_bytes,
        () => report.growth_rate,
        `${estimate(report, "growth_bytes")} so far`,
      ),
    !comesBefore("Lost", "Growing") && lostFigure,
    !rssGrowsFirst && rssGrowthFigure,
    headline(
      "peak_bytes",
      report.space ? `Peak of ${report.space}` : hasFinding("RSS") ? "Peak of malloc" : "Peak",
      totals.peak_bytes,
      bytes,
      report.run ? "the highest sum at one time" : `after call ${count(totals.peak_event)}`,
    ),
    headline(
      "live_bytes",
      `Live at ${report.end_name}`,
      totals.live_bytes,
      bytes,
      `in ${estimate(totals, "live_blocks", (blocks) => counted(blocks, "block"))}`,
    ),
    headline(
      "allocations",
      "Allocations",
      totals.allocations,
      count,
      `${estimate(totals, "bytes_allocated")} in all`,
    ),
    report.heap_is_chosen &&
      headline(
        "footprint",
        "Simulated footprint",
        replay.footprint,
        bytes,
        replay.failures > 0
          ? `${counted(replay.failures, "call")} did not fit`
          : `${(peak ? replay.footprint / peak : 0).toFixed(2)}× the peak`,
      ),
    frag &&
      hasFinding("Pages") &&
      headline(
        "pinned_bytes",
        "Most pinned",
        frag.pinned_bytes,
        bytes,
        `${percent(frag.pinned_bytes, frag.page_bytes)} of pages in use`,
      ),
    !rssFirst && rssFigure,
  );
}
