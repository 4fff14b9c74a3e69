// The tool's findings, and the plain facts in sentences. Nothing is judged here.
import { byId, curve, fill, html } from "./dom.js";
import { bytes, count, estimate, percent } from "./format.js";
import { hasFinding, report, siteText, siteTitle } from "./report.js";
import { sourceExcerpt } from "./source.js";
import { sumOf } from "./stacked.js";

/** @typedef {import("./dom.js").Child[]} Sentence */

/** @param {number} site */
function mention(site) {
  return html("code", { title: siteText(site) }, siteTitle(site));
}

/**
 * Names the site with the most of a figure, if sites are known.
 * @param {"peak_bytes" | "leaked_bytes"} figure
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
function growingRows() {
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
  if (blocks === 0)
    return [
      report.at === null
        ? `Every block was freed${hasFinding("Growing") ? ", but what grew only at the end" : ""}.`
        : "No block was live.",
    ];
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
function inWords({ topic, phrases }) {
  return [
    ...(topic === "Growing" ? growingRows() : []),
    ...phrases.flatMap(({ text, is_code: isCode, starts_line: startsLine }) => [
      startsLine && html("br"),
      isCode ? html("code", {}, report.names[text]) : report.names[text],
    ]),
  ];
}

/** The problems come first, as the tool has ranked them. Then come the plain facts, and last the remarks. */
export function showFindings() {
  /** @param {boolean} problems @returns {[string, Sentence][]} */
  const found = (problems) =>
    report.findings.filter((each) => each.is_problem === problems).map((each) => [each.topic, inWords(each)]);
  /** @type {[string, Sentence][]} */
  const topics = [
    ...found(true),
    ["Scan", [report.lost_bytes === 0 && "The scan found no lost block."]],
    ["Programs", aboutPrograms()],
    ["Peak", aboutPeak()],
    [report.end_name === "exit" ? "At exit" : "Still live", aboutLeaks()],
    ["Elsewhere", aboutSpaces()],
    ...found(false),
    [
      "Names",
      report.name_notes.map(
        (note) => report.names[note] && html("span", { class: "line quiet" }, report.names[note]),
      ),
    ],
  ];
  fill(
    byId("findings"),
    ...topics.map(
      ([topic, sentence]) =>
        sentence.some(Boolean) && html("li", {}, html("strong", {}, topic), html("span", {}, ...sentence)),
    ),
  );
}
