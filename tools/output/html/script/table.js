// Tables that sort by any column and show their rows a page at a time.
import { button, fill, html } from "./dom.js";
import { bytes, count, exactly, margin } from "./format.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} key
 * @property {string} heading
 * @property {(row: Row) => number | string} value what it sorts by
 * @property {(row: Row) => import("./dom.js").Child} show
 * @property {boolean} [isLabel] aligned left, and at first sorted upwards
 * @property {boolean} [bar] a bar is drawn behind each value
 * @property {string} [help]
 */

const FIRST_ROWS = 12;
const MORE_ROWS = 50;

/**
 * A column that shows one number of each row.
 * @template {string} Key
 * @param {Key} key
 * @param {string} heading
 * @param {"bytes" | "count"} unit
 * @param {{bar?: boolean, help?: string}} [extras]
 * @returns {Column<Record<Key, number> & {errors?: import("./types.js").Errors}>}
 */
export function figureColumn(key, heading, unit, extras) {
  /** @type {(amount: number, error: number | undefined) => Node} */
  const show = (amount, error) =>
    html(
      "span",
      unit === "bytes" ? { title: `${exactly(amount)} bytes` } : {},
      (unit === "bytes" ? bytes : count)(amount),
      error !== undefined && html("span", { class: "margin", "data-error": error }, margin(amount, error)),
    );
  return {
    key,
    heading,
    value: (row) => row[key],
    show: (row) => show(row[key], row.errors?.[key]),
    ...extras,
  };
}

/** @template Row */
export class Table {
  /**
   * @param {HTMLElement} place
   * @param {Column<Row>[]} columns
   * @param {Row[]} rows
   * @param {{sortBy: string, upwards?: boolean, details?: (row: Row) => Node, firstRows?: number | null}} options `details` unfolds under a row
   */
  constructor(place, columns, rows, options) {
    this.options = options;
    /** The order that the reader last chose. Its column may be away. */
    this.wanted = { key: options.sortBy, upwards: options.upwards };
    this.columns = columns;
    this.rows = rows;
    /** @type {number[]} */
    this.largest = [];
    this.shown = 0;
    this.head = html("tr");
    this.body = html("tbody");
    this.more = button({ class: "more" }, () => {
      this.shown += MORE_ROWS;
      this.draw();
    });
    const table = html("table", {}, html("thead", {}, this.head), this.body);
    fill(place, html("div", { class: "scroller" }, table), this.more);
    this.replace(columns, rows);
  }

  /** @param {Column<Row>[]} columns @param {Row[]} rows */
  replace(columns, rows) {
    this.columns = columns;
    this.largest = columns.map((column) =>
      column.bar ? Math.max(...rows.map((row) => Number(column.value(row)))) : 0,
    );
    fill(
      this.head,
      ...columns.map((column) =>
        html(
          "th",
          { scope: "col", class: column.isLabel ? "label" : "", "data-key": column.key },
          button({ title: column.help ?? "" }, () => this.sortBy(column), column.heading),
        ),
      ),
    );
    this.setRows(rows);
  }

  get sorted() {
    const { columns } = this;
    return columns.find(({ key }) => key === this.wanted.key) ?? columns.find(({ bar }) => bar) ?? columns[0];
  }

  get upwards() {
    return this.wanted.upwards ?? Boolean(this.sorted.isLabel);
  }

  /** @param {Row[]} rows */
  setRows(rows) {
    this.rows = rows;
    this.shown = this.options.firstRows ?? FIRST_ROWS;
    this.draw();
  }

  /** @param {Column<Row>} column */
  sortBy(column) {
    this.wanted = { key: column.key, upwards: column === this.sorted ? !this.upwards : undefined };
    this.draw();
  }

  draw() {
    const { value } = this.sorted;
    const sign = this.upwards ? 1 : -1;
    const rows = [...this.rows].sort(
      (a, b) => sign * (Number(value(a) > value(b)) - Number(value(a) < value(b))),
    );
    [...this.head.children].forEach((heading, at) =>
      heading.setAttribute(
        "aria-sort",
        this.columns[at] !== this.sorted ? "none" : this.upwards ? "ascending" : "descending",
      ),
    );
    fill(this.body, ...rows.slice(0, this.shown).map((row) => this.line(row)));
    if (rows.length === 0) fill(this.body, this.wideLine("Nothing matches."));
    this.more.hidden = rows.length <= this.shown;
    this.more.textContent = `Show more (${count(rows.length - this.shown)} left)`;
  }

  /** @param {Row} row */
  line(row) {
    const cells = this.columns.map((column, at) => {
      const amount = column.value(row);
      const classes = column.isLabel
        ? "label"
        : `${amount === 0 ? "zero" : ""} ${column.bar ? "barred" : ""}`;
      const cell = html(
        "td",
        { class: classes, "data-key": column.key, "data-value": amount },
        column.show(row),
      );
      if (column.bar) cell.style.setProperty("--share", String(Number(amount) / (this.largest[at] || 1)));
      return cell;
    });
    const line = html("tr", {}, ...cells);
    const { details } = this.options;
    if (details) this.addUnfolding(line, cells[0], () => details(row));
    return line;
  }

  /** @param {HTMLElement} line @param {HTMLElement} cell @param {() => Node} details */
  addUnfolding(line, cell, details) {
    const toggle = button(
      { class: "unfold", "aria-expanded": "false" },
      () => {
        const open = toggle.getAttribute("aria-expanded") === "true";
        toggle.setAttribute("aria-expanded", String(!open));
        if (open) line.nextElementSibling?.remove();
        else line.after(this.wideLine(details()));
      },
      ...cell.childNodes,
    );
    fill(cell, toggle);
  }

  /** @param {import("./dom.js").Child} content */
  wideLine(content) {
    return html("tr", { class: "wide" }, html("td", { colspan: this.columns.length }, content));
  }
}
