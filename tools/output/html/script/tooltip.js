// The one box that describes what is being pointed at.
import { byId, fill } from "./dom.js";

const TOOLTIP_GAP = 14;

/** Shows it beside a point of the window. @param {number} x @param {number} y @param {import("./dom.js").Child[]} lines */
export function showTooltip(x, y, ...lines) {
  const box = byId("tooltip");
  fill(box, ...lines);
  box.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  /** @type {(at: number, size: number, room: number) => string} */
  const beside = (at, size, room) =>
    `${Math.max(4, at + TOOLTIP_GAP + size < room ? at + TOOLTIP_GAP : at - TOOLTIP_GAP - size)}px`;
  box.style.left = beside(x, box.offsetWidth, clientWidth);
  box.style.top = beside(y, box.offsetHeight, clientHeight);
}

export function hideTooltip() {
  byId("tooltip").hidden = true;
}

/** A finger leaves as soon as it has pointed, so its tooltip stays until a scroll. @param {HTMLElement} node @param {() => void} hide */
export function whenPointingEnds(node, hide) {
  node.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && hide());
  node.addEventListener("blur", hide);
  window.addEventListener("wheel", hide, { passive: true });
  window.addEventListener("touchmove", hide, { passive: true });
}
