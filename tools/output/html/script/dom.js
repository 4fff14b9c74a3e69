// Builds elements. Text from a trace only ever becomes text nodes, never markup.

/** @typedef {Node | string | null | false} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {T} node
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function assemble(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  fill(node, ...children);
  return node;
}

/** Replaces a node's children. @param {Element} node @param {Child[]} children */
export function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children) if (child) node.append(child);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return assemble(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
  return assemble(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  const node = document.getElementById(id);
  if (!node) throw new Error(`the page has no #${id}`);
  return node;
}

/** @param {Attributes} attributes @param {() => void} act @param {Child[]} children */
export function button(attributes, act, ...children) {
  const node = html("button", { type: "button", ...attributes }, ...children);
  node.addEventListener("click", act);
  return node;
}

/**
 * A row of buttons of which one is on.
 * @template {string} Value
 * @param {string} name
 * @param {string} label
 * @param {[Value, string][]} options values and their captions
 * @param {Value} chosen
 * @param {(value: Value) => void} choose
 */
export function choice(name, label, options, chosen, choose) {
  const radios = options.map(([value, caption]) => {
    const radio = html("input", { type: "radio", name, value });
    radio.checked = value === chosen;
    radio.addEventListener("change", () => choose(value));
    return html("label", { id: `${name}-${value}` }, radio, html("span", {}, caption));
  });
  return html(
    "div",
    { class: "choice", role: "radiogroup", "aria-label": label },
    html("span", { class: "quiet" }, label),
    html("div", {}, ...radios),
  );
}

/** One of the buttons of a choice. @param {string} name @param {string} value */
export function radioOf(name, value) {
  return /** @type {HTMLInputElement} */ (byId(`${name}-${value}`).firstChild);
}

/** @param {string} colour the classes that give its colour */
export function swatch(colour) {
  return html("i", { class: `swatch ${colour}` });
}

/**
 * A small chart of amounts, from 0 to the highest.
 * @param {number[]} amounts
 * @param {number[]} times of the amounts, in any unit
 */
export function curve(amounts, times = [...amounts.keys()]) {
  const highest = Math.max(1, ...amounts);
  const length = Math.max(1, times[times.length - 1] - times[0]);
  const points = amounts.map(
    (amount, at) => `${(64 * (times[at] - times[0])) / length},${15 - (14 * amount) / highest}`,
  );
  return svg(
    "svg",
    { class: "curve", width: 64, height: 16, viewBox: "0 0 64 16", preserveAspectRatio: "none" },
    svg("path", { d: `M0,16L${points.join("L")}V16Z` }),
  );
}

/** Puts a sentence in place of all that is under a section's heading. @param {string} id @param {string} reason */
export function explainAbsence(id, reason) {
  fill(byId(id), byId(id).querySelector("h2"), html("p", { class: "absent" }, reason));
}

/** Draws now, and whenever the node's width changes. @param {HTMLElement} node @param {() => void} draw */
export function drawToFit(node, draw) {
  let width = node.clientWidth;
  draw();
  window.addEventListener("resize", () => {
    if (node.clientWidth === width) return;
    width = node.clientWidth;
    draw();
  });
}
