// What most deserves the reader's attention, in sentences.
import { byId, curve, fill, html } from "./dom.js";
import { bytes, count, counted, estimate, percent } from "./format.js";
import { report, siteText, siteTitle } from "./report.js";
import { leadsWithRss, rssComesFirst } from "./rss.js";
import { sourceExcerpt } from "./source.js";
import { sumOf } from "./stacked.js";

/** @typedef {import("./dom.js").Child[]} Sentence */

/** @param {number} site */
function mention(site) {
  return html("code", { title: siteText(site) }, siteTitle(site));
}

/**
 * Names the site with the most of a figure, if sites are known.
 * @param {"peak_bytes" | "leaked_bytes" | "temporary"} figure
 * @param {(amount: number, text: string) => string} says what follows its name
 * @returns {Sentence}
 */
function leadingSite(figure, says) {
  if (!report.has_stacks) return [];
  const site = report.sites.reduce(
    (best, each, id) => (each[figure] > report.sites[best][figure] ? id : best),
    0,
  );
  return [" ", mention(site), ` ${says(report.sites[site][figure], estimate(report.sites[site], figure))}.`];
}

/** @returns {Sentence} */
function aboutFailures() {
  const { failures, first_failure: first } = report.run
    ? { failures: 0, first_failure: null }
    : report.replay;
  const { failed } = report.totals;
  return [
    first !== null &&
      `${counted(failures, "call")} did not fit the simulated heap, starting with call ${count(first)}. `,
    failed > 0 && `The real allocator refused ${counted(failed, "call")}. `,
  ];
}

/** @returns {Sentence} */
function aboutGrowth() {
  const { growing, growing_count: all } = report;
  return [
    ...growing.map((site) =>
      html(
        "span",
        { class: "growing" },
        curve(site.curve),
        html(
          "span",
          {},
          html("code", {}, report.names[site.title]),
          " gains ",
          html("strong", {}, site.rate),
          `: ${estimate(site, "growth_bytes")} so far.`,
          sourceExcerpt(site.source),
        ),
      ),
    ),
    all > growing.length && `heaptrace leaks lists ${count(all - growing.length)} more. `,
    report.growth_is_unsettled && "The trace is too short to tell a cache that is still filling from a leak.",
  ];
}

/** @returns {Sentence} */
function aboutRss() {
  const { rss } = report;
  if (!rss || !leadsWithRss()) return [];
  const live = rss.parts.find(({ name }) => name === "live")?.bytes ?? 0;
  return [
    html("strong", {}, `Live blocks are only ${bytes(live)} of ${bytes(rss.bytes)}. `),
    `${report.names[rss.advice]} Next: `,
    html("code", {}, `heaptrace ${report.names[rss.next]} ${report.input}`),
  ];
}

/** @returns {Sentence} */
function aboutSpaces() {
  return [
    ...report.other_spaces.map(({ word, peak_bytes: peak, site }) =>
      html(
        "span",
        { class: "line" },
        html("code", {}, `--space ${report.names[word]}`),
        ` peaked at ${bytes(peak)}`,
        ...(site
          ? [
              `, ${site.bytes === peak ? "all" : bytes(site.bytes)} of it from `,
              html("code", {}, report.names[site.title]),
            ]
          : []),
        ".",
      ),
    ),
    report.more_spaces > 0 && `heaptrace report --json lists ${count(report.more_spaces)} more.`,
  ];
}

/** @returns {Sentence} */
function aboutPeak() {
  const { peak_bytes: peak } = report.totals;
  return peak === 0
    ? []
    : [
        `${report.attached ? "New" : "Live"} blocks peaked at ${estimate(report.totals, "peak_bytes")}.`,
        ...leadingSite("peak_bytes", (held, text) => `held the most: ${text}, or ${percent(held, peak)}`),
      ];
}

/** @returns {Sentence} */
function aboutPrograms() {
  const { run } = report;
  if (!run || run.process_count < 2 || report.totals.peak_bytes === 0) return [];
  const atPeak = run.columns.reduce((most, column) => (sumOf(column) > sumOf(most) ? column : most));
  const held = Math.max(...atPeak.slice(0, run.programs.length));
  const [largest] = run.processes;
  return [
    "At the peak, ",
    html("code", {}, run.programs[atPeak.indexOf(held)]),
    ` held ${percent(held, sumOf(atPeak))} of what was live. The largest single process was `,
    html("code", {}, largest.program),
    ` (${largest.path}), with ${estimate(largest, "peak_bytes")}.`,
  ];
}

/** @returns {Sentence} */
function aboutLeaks() {
  const {
    live_blocks: blocks,
    leaked_bytes: leaked,
    runtime_bytes: runtime,
    suppressed_bytes: suppressed,
    exec_bytes: replaced,
  } = report.totals;
  const end = report.end_name === "exit" ? "the end" : report.end_name;
  if (blocks === 0 && (report.sample_bytes > 0 || report.attached))
    return ["None of the recorded blocks was live."];
  if (blocks === 0) return [report.at === null ? "Every block was freed." : "No block was live."];
  const apart = [
    runtime > 0 && `${bytes(runtime)} of the runtime's own buffers`,
    suppressed > 0 && `${bytes(suppressed)} that is suppressed`,
    replaced > 0 && `${bytes(replaced)} that was held at an exec`,
  ]
    .filter(Boolean)
    .join(" and ");
  if (leaked === 0 && apart && report.sample_bytes === 0 && !report.attached)
    return [`Nothing was left at ${end} but ${apart}.`];
  return [
    `${estimate(report.totals, "leaked_bytes")} was still live at ${end}${apart && `, besides ${apart}`}.`,
    ...(leaked > 0
      ? leadingSite("leaked_bytes", (held, text) => `allocated ${held === leaked ? "all" : text} of it`)
      : []),
  ];
}

/** @param {import("./types.js").Finding} finding @returns {Sentence} */
function advise({ sites, own_holes: ownHoles, ...figures }) {
  const several = sites.length > 1;
  const its = several ? "their" : "its";
  const gain = `would release ${bytes(figures.releasable_bytes)}. `;
  return [
    ...sites.flatMap((site, at) => [at > 0 && (at < sites.length - 1 ? ", " : " and "), mention(site)]),
    several && " shared their pages, and",
    ` pinned ${bytes(figures.pinned_bytes)} with ${bytes(figures.live_bytes)} of live blocks. `,
    ownHoles
      ? `${several ? "They" : "It"} left most of those holes, so only ${its} long-lived blocks should move to a pool. That ${gain}`
      : `A pool of ${its} own ${gain}`,
  ];
}

/** @returns {Sentence} */
function aboutPinning() {
  const { frag, has_stacks: hasStacks } = report;
  if (!frag || frag.pinned_bytes === 0) return [];
  const pinned = bytes(frag.pinned_bytes);
  if (!frag.matters) return [`Live blocks pinned too little to matter: at most ${pinned}.`];
  return [
    `At worst, live blocks pinned ${pinned}, or ${percent(frag.pinned_bytes, frag.page_bytes)} of the pages in use. `,
    frag.in_last_frees && "The program was then freeing its data on the way out, so this may not matter. ",
    ...(hasStacks ? frag.findings.map((finding) => html("span", { class: "line" }, ...advise(finding))) : []),
    hasStacks && frag.findings.length === 0 && "Moving a few sites elsewhere would release little of it.",
  ];
}

/** @returns {Sentence} */
function aboutTemporaries() {
  const { temporary, allocations } = report.totals;
  if (temporary < 1000 || temporary < allocations / 10) return [];
  return [
    `${percent(temporary, allocations)} of the blocks were freed by their thread's very next call.`,
    ...leadingSite("temporary", (made) => `made ${count(made)} of them`),
  ];
}

/** @returns {Sentence} */
function aboutPolicies() {
  if (report.run || report.policies.length === 0 || (report.recorded && !report.heap_is_chosen)) return [];
  const { replay } = report;
  const best = report.policies[report.best_policy];
  if (replay.failures > 0)
    return best.failures > 0 ? [] : [`Under the policy “${best.policy}” every call would fit.`];
  if (best.footprint > 0.95 * replay.footprint) return [];
  return [
    `Under the policy “${best.policy}” the simulated heap would need ${bytes(replay.footprint - best.footprint)} less.`,
  ];
}

export function showFindings() {
  const topics = {
    // A key keeps the place where it first stands.
    ...(rssComesFirst() && { RSS: aboutRss }),
    Growing: aboutGrowth,
    Failures: aboutFailures,
    RSS: aboutRss,
    Programs: aboutPrograms,
    Peak: aboutPeak,
    [report.end_name === "exit" ? "At exit" : "Still live"]: aboutLeaks,
    Elsewhere: aboutSpaces,
    Pages: aboutPinning,
    Temporaries: aboutTemporaries,
    Policy: aboutPolicies,
    Names: () =>
      report.name_notes.map(
        (note) => report.names[note] && html("span", { class: "line quiet" }, report.names[note]),
      ),
  };
  fill(
    byId("findings"),
    ...Object.entries(topics).map(([topic, about]) => {
      const sentence = about();
      return (
        sentence.some(Boolean) && html("li", {}, html("strong", {}, topic), html("span", {}, ...sentence))
      );
    }),
  );
}
