// The embedded data, and the names of the things in it.
import { byId, html } from "./dom.js";
import { counted } from "./format.js";

/** @type {import("./types.js").Report} */
export const report = JSON.parse(byId("data").textContent ?? "");

/** The page of a run has none. */
export const lastMoment = report.moments?.[report.moments.length - 1];

/** @param {string} topic */
export function hasFinding(topic) {
  return report.findings.some((finding) => finding.topic === topic);
}

/** Whether this finding outweighs those of the other topics. @param {string} topic @param {string[]} others */
export function comesBefore(topic, ...others) {
  return report.findings.find((each) => each.topic === topic || others.includes(each.topic))?.topic === topic;
}

/** Whether the flame graph and the sites start with what keeps growing. */
export function leadsWithGrowth() {
  return hasFinding("Growing") && report.sort === null && report.at === null;
}

/** Whether the simulated heap is what the reader came for. */
export function leadsWithSimulation() {
  return report.sample_bytes === 0 && (report.heap_is_chosen || !report.real_map);
}

/** The index of the first moment at or after an event. @param {number} event */
export function momentOf(event) {
  const at = report.moments.findIndex((moment) => moment.event >= event);
  return at < 0 ? report.moments.length - 1 : at;
}

/** @param {import("./types.js").SiteId} id */
export function siteTitle(id) {
  return id < 0 ? "a site too small to list" : report.names[report.sites[id].title];
}

/** @param {import("./types.js").SiteId} id */
export function siteCallers(id) {
  if (id < 0) return "";
  const { callers, callers_differ: differ, stack_count: stacks } = report.sites[id];
  const common = callers.map((name) => `< ${report.names[name]}`).join(" ");
  return `${common} ${differ ? `(${counted(stacks, "stack")})` : ""}`.trim();
}

/** @param {import("./types.js").SiteId} id */
export function siteText(id) {
  return `${siteTitle(id)} ${siteCallers(id)}`.trim();
}

/** The site, then its nearest callers. @param {import("./types.js").SiteId} id */
export function siteLabel(id) {
  return html(
    "span",
    { class: "site", title: siteText(id) },
    html("code", {}, `${siteTitle(id)} `),
    html("code", { class: "quiet" }, siteCallers(id)),
  );
}

/** The site alone. @param {import("./types.js").SiteId} id */
export function shortSiteLabel(id) {
  return html("span", { class: "site", title: siteText(id) }, html("code", {}, siteTitle(id)));
}

/** @param {number} index into `threads`, or -1 */
export function threadTitle(index) {
  if (index < 0) return "a thread too small to list";
  const { id, name } = report.threads[index];
  return `thread ${id}${name && ` (${name})`}`;
}

/** What to say where call sites would be, if there are none. */
export function whyNoStacks() {
  return report.recorded
    ? "This trace has no call stacks. Record it again without --stacks 0 to see which code allocates."
    : `This ${report.kind} has no call stacks, so nothing can be said about which code allocates.`;
}
