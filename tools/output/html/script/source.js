// The source lines around a site.
import { html } from "./dom.js";
import { report } from "./report.js";

/** @param {import("./types.js").Source | undefined} source */
export function sourceExcerpt(source) {
  if (!source) return null;
  const lines = source.lines.map((name) => report.names[name]);
  const indent = Math.min(...lines.filter((text) => text.trim()).map((text) => text.search(/\S/)));
  const problem = report.names[source.problem];
  return html(
    "span",
    { class: "source" },
    ...lines.map((text, at) =>
      html(
        "code",
        {
          class: source.first_line + at === source.line ? "own" : "quiet",
          "data-line": source.first_line + at,
        },
        text.slice(indent),
      ),
    ),
    problem && html("span", { class: "note" }, `Source: ${problem}`),
  );
}
