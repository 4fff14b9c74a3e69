// Light and dark: the system's choice, until the reader makes one.
import { byId } from "./dom.js";

/** @typedef {[number, number, number]} Rgb */

/** A colour of the style sheet, which writes it as #rrggbb. @param {string} name @returns {Rgb} */
export function themeColour(name) {
  const value = parseInt(
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim().slice(1),
    16,
  );
  return [value >> 16, (value >> 8) & 255, value & 255];
}

/** @param {boolean} dark */
function applyTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  byId("theme").textContent = dark ? "Light theme" : "Dark theme";
  window.dispatchEvent(new Event("themechange"));
}

export function showTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  applyTheme(system.matches);
  system.addEventListener("change", () => applyTheme(system.matches));
  byId("theme").addEventListener("click", () =>
    applyTheme(document.documentElement.dataset.theme !== "dark"),
  );
}
