// The timeline and the heap map together: what is chosen, and how pointer and keys change that.
import { CLOCKS, TimeAxis, firstClock } from "./axis.js";
import { decodeCells } from "./cells.js";
import { colourBy, colourClasses, rankOwners } from "./colouring.js";
import { button, byId, choice, drawToFit, fill } from "./dom.js";
import { drawMapLegend, drawMapNote } from "./legend.js";
import { MAP_HEIGHT, drawAxisAlone, drawMap, heightOf, rowAt } from "./map.js";
import { describeMoment, describeSpot, describeTime } from "./moment.js";
import { lastMoment, leadsWithSimulation, momentOf, report } from "./report.js";
import { drawTimeline, firstSeries, rssHasOwnScale, showTimelineLegend } from "./timeline.js";
import { hideTooltip, showTooltip, whenPointingEnds } from "./tooltip.js";

/** @typedef {"simulated" | "real"} Space */
/** @typedef {"site" | "thread" | "free"} Colours */

export class HeapView {
  constructor() {
    const columns = report.moments.length;
    const simulated = decodeCells(report.simulated_map, columns);
    this.maps = { simulated, real: report.real_map ? decodeCells(report.real_map, columns) : simulated };
    // One ranking serves both maps, so that an owner keeps its colour.
    this.leaders = {
      site: rankOwners(Object.values(this.maps), "site"),
      thread: rankOwners(Object.values(this.maps), "thread"),
    };
    /** @type {Space} */
    this.space = leadsWithSimulation() ? "simulated" : "real";
    /** @type {Colours} */
    this.colours = report.has_stacks ? "site" : "thread";
    /** @type {number | null} */
    this.focus = null;
    this.axis = new TimeAxis(firstClock(), 0, false);
    this.series = firstSeries();
    this.moment =
      report.at === null
        ? momentOf(report.totals.peak_event)
        : Math.max(
            0,
            report.moments.findLastIndex(({ event }) => event <= (report.at ?? 0)),
          );
    this.row = 0;

    this.addControls();
    this.addJumps();
    this.listen(byId("plots"));
    drawToFit(byId("plots"), () => this.draw());
    window.addEventListener("themechange", () => this.draw());
  }

  get cells() {
    return this.maps[this.space];
  }

  /** Who has the colours, all over the page. @returns {import("./colouring.js").Owners} */
  get owners() {
    return this.colours === "thread" || !report.has_stacks ? "thread" : "site";
  }

  /** The style sheet shows a colour only while its kind of owner has the colours. @param {"site" | "thread"} by @param {number} owner */
  colourOf = (by, owner) => `of-${by} ${colourClasses(this.leaders[by].indexOf(owner))}`;

  addControls() {
    /** @type {[Colours, string][]} */
    const colours = [
      ["site", "Site"],
      ["thread", "Thread"],
      ["free", "Free space"],
    ];
    const knowsFreeSpace = report.frag || report.heap_is_chosen || !report.recorded;
    fill(
      byId("heap-controls"),
      report.real_map &&
        choice(
          "space",
          "Heap",
          [
            ["real", "Real pages"],
            ["simulated", "Simulated"],
          ],
          this.space,
          (space) => {
            this.space = space;
            this.draw();
          },
        ),
      choice(
        "colours",
        "Colour",
        colours.slice(report.has_stacks ? 0 : 1, knowsFreeSpace ? 3 : 2),
        this.colours,
        (by) => this.colour(by, null),
      ),
      lastMoment.time_ms > 0 &&
        choice("clock", "Time", CLOCKS, this.axis.clock, (clock) => {
          this.draw(clock);
          window.dispatchEvent(new Event("viewchange"));
        }),
    );
    showTimelineLegend((series) => {
      this.series = series;
      this.draw();
    });
  }

  addJumps() {
    /** @type {[string, number | null | undefined][]} */
    const jumps = [
      ["Peak", report.totals.peak_event],
      ["Most pinned", report.frag?.event],
      ["First failure", report.replay.first_failure],
      ["End", lastMoment.event],
    ];
    fill(
      byId("moment-jumps"),
      ...jumps.map(([name, event]) =>
        event ? button({ "data-jump": name }, () => this.choose(momentOf(event)), name) : null,
      ),
    );
  }

  /** @param {Colours} colours @param {number | null} focus */
  colour(colours, focus) {
    this.colours = colours;
    this.focus = focus;
    this.draw();
    window.dispatchEvent(new Event("viewchange"));
  }

  /** Scrolls to the map, and leaves only this site coloured. @param {number} site */
  reveal(site) {
    byId("colours-site").click();
    this.colour("site", site);
    byId("heap").scrollIntoView();
    byId("plots").focus({ preventScroll: true });
  }

  /** @param {number} site */
  hasSite(site) {
    return site >= 0 && this.cells.site.includes(site);
  }

  /** @param {import("./axis.js").Clock} clock */
  draw(clock = this.axis.clock) {
    const { cells, colours, focus } = this;
    const colouring = colours === "free" ? null : colourBy(cells, colours, this.leaders[colours]);
    this.axis = new TimeAxis(clock, byId("plots").clientWidth, rssHasOwnScale());
    document.body.dataset.owners = this.owners;
    drawTimeline(this.axis, this.series);
    if (report.sample_bytes > 0) {
      drawAxisAlone(this.axis);
    } else {
      drawMap({ cells, colouring, focus }, this.axis);
      drawMapLegend({ cells, colouring, focus }, (owner) => this.colour(colours, owner));
      drawMapNote(cells.map);
    }
    this.choose(this.moment);
  }

  /** @param {number} moment */
  choose(moment) {
    this.moment = Math.max(0, Math.min(moment, report.moments.length - 1));
    byId("moment-line").style.left = `${this.axis.markOf(this.moment)}px`;
    fill(
      byId("moment"),
      ...describeMoment(this.moment, this.owners, this.space === "simulated", this.colourOf),
    );
  }

  /** @param {HTMLElement} plots */
  listen(plots) {
    /** @param {MouseEvent} event */
    const follow = (event) => {
      const x = event.clientX - plots.getBoundingClientRect().left;
      const y = report.sample_bytes > 0 ? -1 : event.clientY - byId("map").getBoundingClientRect().top;
      if (x < this.axis.left || y >= MAP_HEIGHT) return this.stopPointing();
      const moment = this.axis.momentAt(x);
      const row = y >= 0 ? rowAt(this.cells.map, y + 0.5) : -1;
      if (event.type === "click" || event.buttons === 1) {
        this.choose(moment);
        this.row = Math.max(row, 0);
      }
      this.point(moment, row, event.clientX, event.clientY);
    };
    plots.addEventListener("pointermove", follow);
    plots.addEventListener("click", follow);
    plots.addEventListener("keydown", (event) => this.press(event));
    whenPointingEnds(plots, () => this.stopPointing());
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.key === "Escape") return this.stopPointing();
    const step = event.shiftKey ? 20 : 1;
    /** @type {Record<string, [number, number] | undefined>} */
    const moves = {
      ArrowLeft: [-step, 0],
      ArrowRight: [step, 0],
      ArrowUp: [0, step],
      ArrowDown: [0, -step],
      Home: [-Infinity, 0],
      End: [Infinity, 0],
    };
    const move = moves[event.key];
    if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const { map } = this.cells;
    this.choose(this.moment + move[0]);
    this.row = Math.min(Math.max(0, this.row + move[1]), map.rows - 1);
    this.point(
      this.moment,
      this.row,
      byId("moment-line").getBoundingClientRect().left,
      byId("map-axes").getBoundingClientRect().top +
        (this.row < 0 ? 0 : heightOf(map, this.row * map.row_bytes)),
    );
  }

  /** @param {number} moment @param {number} row negative in the timeline @param {number} x @param {number} y */
  point(moment, row, x, y) {
    const { map } = this.cells;
    const [line, spot] = [byId("pointer-line"), byId("pointer-spot")];
    line.hidden = false;
    spot.hidden = row < 0;
    line.style.left = spot.style.left = `${this.axis.markOf(moment)}px`;
    spot.style.top = `${byId("timeline").clientHeight + heightOf(map, Math.min(map.size, (row + 0.5) * map.row_bytes))}px`;
    showTooltip(
      x,
      y,
      ...(row < 0 ? describeTime(moment) : describeSpot(this.cells, moment, row, this.colourOf)),
    );
  }

  stopPointing() {
    byId("pointer-line").hidden = byId("pointer-spot").hidden = true;
    hideTooltip();
  }
}
