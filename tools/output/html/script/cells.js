// Decodes a heap map. Its cells come row after row, in base-64 digits: one for the fill, two for the site
// and two for the thread, both counted from 1 so that 0 is one that the page leaves out. A full stop and a
// digit repeat the last cell that many times.

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
export const FULL = 63;

/**
 * The cell of a row and a moment is at `row * columns + moment`.
 * @typedef {object} Cells
 * @property {import("./types.js").HeapMap} map
 * @property {number} columns
 * @property {Uint8Array} fill from 0 to FULL
 * @property {Int16Array} site
 * @property {Int16Array} thread
 */

/** @param {import("./types.js").HeapMap} map @param {number} columns @returns {Cells} */
export function decodeCells(map, columns) {
  const total = map.rows * columns;
  const cells = {
    map,
    columns,
    fill: new Uint8Array(total),
    site: new Int16Array(total),
    thread: new Int16Array(total),
  };
  const values = new Uint8Array(128);
  [...DIGITS].forEach((letter, value) => (values[letter.charCodeAt(0)] = value));
  let read = 0;
  const digit = () => values[map.cells.charCodeAt(read++)];
  const owner = () => digit() * 64 + digit() - 1;

  for (let at = 0; at < total; ) {
    if (map.cells[read] === ".") {
      read++;
      const end = at + digit();
      for (const plane of [cells.fill, cells.site, cells.thread]) plane.fill(plane[at - 1], at, end);
      at = end;
    } else {
      cells.fill[at] = digit();
      cells.site[at] = owner();
      cells.thread[at++] = owner();
    }
  }
  return cells;
}

/** The real address of a position in the map of the real pages. @param {import("./types.js").HeapMap} map @param {number} position */
export function addressAt(map, position) {
  const range = map.ranges?.findLast((each) => each.position <= position) ?? { address: "0", position: 0 };
  return `0x${(BigInt(range.address) + BigInt(Math.floor(position - range.position))).toString(16)}`;
}
