// Gives owners their colours: seven colours that colour-blind people can tell apart, then the same with stripes. All
// other owners are grey. The whole page is coloured by site or by thread, never both, and nothing else has these colours.
import { report, shortSiteLabel, threadTitle } from "./report.js";

export const HUES = 7;
export const GREY = -1;
const LOOKS = { site: 2 * HUES, thread: 3 * HUES };

/** @typedef {"site" | "thread"} Owners */

/**
 * @typedef {object} Colouring
 * @property {"site" | "thread"} by
 * @property {Int16Array} owners of each cell
 * @property {number[]} leaders the owners that have a colour; its number is their index here
 * @property {Int8Array} colours by owner, counted from 1
 * @property {boolean} hasGrey
 * @property {(owner: number) => Node | string} label
 */

/**
 * The colours go to those with the largest share of the maps or of the peak. An owner of small blocks may hold much
 * and still lead no spot of a map.
 * @param {import("./cells.js").Cells[]} maps
 * @param {Owners} by
 */
export function rankOwners(maps, by) {
  const all = by === "site" ? report.sites : report.threads;
  const areas = new Float64Array(all.length);
  for (const cells of maps) {
    cells[by].forEach((owner, at) => {
      if (owner >= 0) areas[owner] += cells.fill[at] * cells.map.row_bytes;
    });
  }
  const wholeArea = areas.reduce((sum, area) => sum + area, 1);
  const shares = areas.map(
    (area, owner) => area / wholeArea + all[owner].peak_bytes / (report.totals.peak_bytes || 1),
  );
  const leaders = [...shares.keys()]
    .filter((owner) => shares[owner] > 0)
    .sort((a, b) => shares[b] - shares[a])
    .slice(0, LOOKS[by]);
  return by === "thread" ? leaders.sort((a, b) => report.threads[a].id - report.threads[b].id) : leaders;
}

/** @param {import("./cells.js").Cells} cells @param {"site" | "thread"} by @param {number[]} leaders @returns {Colouring} */
export function colourBy(cells, by, leaders) {
  const colours = new Int8Array((by === "site" ? report.sites : report.threads).length + 1).fill(GREY);
  leaders.forEach((owner, colour) => (colours[owner + 1] = colour));
  const hasGrey = cells[by].some((owner, at) => cells.fill[at] > 0 && colours[owner + 1] === GREY);
  return { by, owners: cells[by], leaders, colours, hasGrey, label: (owner) => ownerLabel(by, owner) };
}

/** The classes that paint a colour. @param {number} colour */
export function colourClasses(colour) {
  return colour === GREY ? "grey" : `hue-${colour % HUES} stripes-${Math.floor(colour / HUES)}`;
}

/** @param {Owners} by @param {number} owner */
export function ownerLabel(by, owner) {
  return by === "site" ? shortSiteLabel(owner) : threadTitle(owner);
}
