// node scenarios.mjs NAME: runs one scenario on ./page.html. tests/page/browser.bats makes the page, and the JSON
// files that it is held against. A scenario also fails on any console message or network request.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Browser } from "./chromium.mjs";

const json = (name) => JSON.parse(readFileSync(`${name}.json`, "utf8"));
const column = (table, key) => `#${table}-table td[data-key="${key}"]`;
const figure = async (page, place, key) => (await page.values(`${place} [data-key="${key}"]`))[0];
const frames = (page) => page.texts("#flame-graph .frame");
const tooltip = (page) => page.text("#tooltip:not([hidden])");
const chosenEvent = async (page) =>
  (await page.each("#moment [data-event]", (node) => Number(node.dataset.event)))[0];

/** The colour of the map, as #rrggbb, at shares of its width and height. */
const mapColour = (page, across, down) =>
  page.evaluate(`{
  const map = document.getElementById("map");
  const copy = new OffscreenCanvas(map.width, map.height).getContext("2d");
  copy.drawImage(map, 0, 0);
  const pixel = copy.getImageData(map.width * ${across}, map.height * ${down}, 1, 1).data;
  "#" + [...pixel.slice(0, 3)].map((channel) => channel.toString(16).padStart(2, "0")).join("");
}`);
const themeColour = (page, name) =>
  page.evaluate(`getComputedStyle(document.documentElement).getPropertyValue("--${name}")`);

// In scene.cpp's map, the worker runs during the first half of the calls.
const ATLAS = { across: 0.25, down: 0.6 };
const PAIRS = { across: 0.25, down: 0.1 };
const FREED = { across: 0.75, down: 0.6 };

const scenarios = {
  async figures(page) {
    const [report, replay, frag, compare] = ["report", "replay", "frag", "compare"].map(json);
    for (const key of ["peak_bytes", "live_bytes", "allocations"])
      assert.equal(await figure(page, "#figures", key), report[key]);
    assert.equal(await figure(page, "#figures", "footprint"), replay.footprint);
    assert.equal(await figure(page, "#figures", "pinned_bytes"), frag.pinned_bytes);
    assert.equal(
      await page.text('#figures [data-key="allocations"]'),
      report.allocations.toLocaleString("en-US"),
    );
    assert.ok(
      readFileSync("report.txt", "utf8").includes(await page.text('#figures [data-key="peak_bytes"]')),
    );
    assert.equal(await figure(page, "#moment", "live"), report.peak_bytes);

    const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);
    for (const key of ["peak_bytes", "live_bytes", "bytes_allocated", "allocations", "temporary"]) {
      assert.equal(
        sum(await page.values(column("site", key))),
        sum(report.sites.map((site) => site[key])),
        key,
      );
    }
    assert.equal((await page.values(column("site", "peak_bytes")))[0], report.sites[0].peak_bytes);
    assert.deepEqual(
      await page.values(column("thread", "allocations")),
      report.threads.map((thread) => thread.allocations),
    );
    assert.deepEqual(
      await page.values(column("pinning", "pinned_bytes")),
      frag.sites.map((site) => site.pinned_bytes),
    );
    assert.equal(sum(await page.values(column("size", "bytes_allocated"))), report.bytes_allocated);
    assert.deepEqual(
      (await page.values(column("policy", "footprint"))).sort(),
      compare.results.map((each) => each.footprint).sort(),
    );

    const widths = { ...report, calls: report.allocations + report.reallocations };
    for (const key of ["live_bytes", "bytes_allocated", "calls", "peak_bytes"]) {
      await page.click(`#measure-${key}`);
      assert.equal(await figure(page, "#flame-status", "total"), widths[key], key);
    }
    assert.match(await page.text("#findings"), /load_atlas \(scene\.cpp:\d+\) held the most: 5\.7 MiB/);
    assert.match(await page.text("#findings"), /forget_note \(scene\.cpp:\d+\) allocated all of it/);
  },

  async pointing(page) {
    await page.point("#map", ATLAS);
    assert.match(await tooltip(page), /Full.*load_atlas.*thread 0/);
    await page.point("#map", PAIRS);
    assert.match(await tooltip(page), /fill_table.*thread 1/);
    await page.point("#map", FREED);
    assert.match(await tooltip(page), /^A hole/);
    await page.point("#timeline", ATLAS);
    assert.match(await tooltip(page), /After call.*Live7\.7 MiB/);
    await page.click("#space-real");
    assert.equal(await tooltip(page), "");
    await page.point("#map", { across: 0.25, down: 0.4 });
    assert.match(await tooltip(page), /load_atlas.*from 0x[0-9a-f]{6}/);
  },

  async colours(page) {
    const colours = () =>
      Promise.all([ATLAS, PAIRS, FREED].map(({ across, down }) => mapColour(page, across, down)));
    const named = (...names) => Promise.all(names.map((name) => themeColour(page, name)));
    assert.deepEqual(await colours(), await named("hue-0", "hue-1", "hole"));
    await page.click("#map-legend button", { text: "fill_table" });
    assert.deepEqual(await colours(), await named("taken", "hue-1", "hole"));
    await page.click("#colours-free");
    assert.deepEqual(await colours(), await named("taken", "taken", "free"));
    await page.click("#colours-thread");
    assert.match(await page.text("#map-legend"), /thread 0.*thread 1/);

    const light = await colours();
    await page.click("#theme");
    assert.notDeepEqual(await colours(), light);
    assert.deepEqual(await colours(), await named("hue-0", "hue-1", "hole"));
    const dark = await themeColour(page, "page");
    await page.open("page.html", { scheme: "dark" });
    assert.equal(await themeColour(page, "page"), dark);

    await page.click("#site-table .unfold", { text: "load_atlas" });
    await page.click("#site-table .reveal");
    assert.deepEqual(await colours(), await named("hue-0", "taken", "hole"));
  },

  async nodes(page) {
    const lists = readFileSync("lists.txt", "utf8").trim().split("\n");
    for (const [at, list] of lists.entries()) {
      await page.click("#map", { across: (at + 1.5) / (lists.length + 1) });
      assert.equal(await chosenEvent(page), at + 1);
      assert.equal(await page.text("#nodes"), list);
    }
    await page.click('[data-jump="First failure"]');
    assert.equal(await chosenEvent(page), json("replay").first_failure);
  },

  async flame(page) {
    const widthOf = (text) =>
      page
        .each("#flame-graph .frame", (node) => [node.textContent, parseFloat(node.style.width)])
        .then((all) => all.find(([name]) => name === text)?.[1]);
    assert.equal(Math.round(await widthOf("fill_table")), 25);
    await page.click("#flame-graph .frame", { text: "fill_table" });
    assert.equal(await widthOf("fill_table"), 100);
    assert.equal(await figure(page, "#flame-status", "zoom"), 2_000_000);
    assert.ok(!(await frames(page)).includes("load_atlas"));
    await page.click("#flame-reset");
    assert.ok((await frames(page)).includes("load_atlas"));

    await page.click("#flame-search");
    await page.press(..."ATLAS");
    assert.deepEqual(await page.texts("#flame-graph .match"), ["load_atlas"]);
    assert.equal(await figure(page, "#flame-status", "matched"), 6_000_000);
    await page.press("?");
    assert.match(await page.text("#flame-status"), /Nothing matches/);
    // Several frames of one stack match, and its bytes count once.
    await page.open("page.html");
    await page.click("#flame-search");
    await page.press(..."pair<int");
    assert.ok((await page.texts("#flame-graph .match")).length > 1);
    assert.equal(await figure(page, "#flame-status", "matched"), 2_000_000);
  },

  async tables(page) {
    for (const [table, key] of [
      ["site", "allocations"],
      ["thread", "peak_bytes"],
      ["pinning", "live_bytes"],
      ["size", "calls"],
    ]) {
      const amounts = await page.values(column(table, key));
      assert.ok(new Set(amounts).size > 1);
      await page.click(`#${table}-table th[data-key="${key}"] button`);
      assert.deepEqual(
        await page.values(column(table, key)),
        amounts.sort((a, b) => b - a),
      );
      await page.press("Enter");
      assert.deepEqual(await page.values(column(table, key)), amounts.reverse());
    }
    await page.click("#site-search");
    await page.press(..."forget");
    assert.deepEqual(await page.values(column("site", "live_bytes")), [5000]);
    await page.click("#site-table .unfold");
    assert.match(await page.text("#site-table .stack"), /^forget_note\(\) \(scene\.cpp:\d+\)main/);
  },

  async keyboard(page) {
    const tabTo = async (id) => {
      for (let presses = 0; (await page.evaluate("document.activeElement.id")) !== id; presses++) {
        assert.ok(presses < 40, `Tab does not reach #${id}`);
        await page.press("Tab");
      }
    };
    await tabTo("plots");
    const peak = await chosenEvent(page);
    await page.press("ArrowRight", ...Array(20).fill("ArrowUp"));
    assert.ok((await chosenEvent(page)) > peak);
    assert.match(await tooltip(page), /load_atlas/);
    await page.press("End");
    assert.equal(await chosenEvent(page), json("report").events);

    await tabTo("flame-graph");
    await page.press("ArrowDown", "ArrowRight", "Enter");
    assert.ok((await frames(page)).includes("fill_table") && !(await frames(page)).includes("load_atlas"));
    await page.press("Escape");
    assert.equal(await figure(page, "#flame-status", "zoom"), undefined);
  },

  async markup(page) {
    assert.match(await page.text("#thread-table"), /thread 1 \(<\/script><b>\)/);
    assert.match(await page.text("#subject"), /<!--<script> <img src=x>/);
    await page.point("#flame-graph .frame", { text: "fill_table" });
    assert.match(await tooltip(page), /vector<std::pair<int, int>/);
    await page.click("#site-table .unfold", { text: "fill_table" });
    assert.match(await page.text("#site-table .stack"), /vector<std::pair<int, int>/);
    assert.deepEqual(await page.each("b, img, script", (node) => node.localName), ["script", "script"]);
  },

  async widths(page) {
    for (const width of [400, 700, 1024, 1920]) {
      await page.resize(width, 900);
      assert.ok(
        await page.evaluate("document.documentElement.scrollWidth <= innerWidth"),
        `it scrolls sideways at ${width}`,
      );
      const [map, plots] = [
        await page.each("#map", (node) => node.clientWidth),
        await page.each("#plots", (node) => node.clientWidth),
      ];
      assert.ok(map[0] > plots[0] - 130 && map[0] < plots[0], `the map does not fit at ${width}`);
    }
  },

  async narrowed(page) {
    const report = json("report");
    for (const key of ["peak_bytes", "live_bytes", "allocations"])
      assert.equal(await figure(page, "#figures", key), report[key]);
    assert.equal(await figure(page, "#moment", "live"), report.live_bytes);
    assert.equal((await page.values(column("site", "bytes_allocated"))).length, 1);
    assert.equal(await page.text('#site-table [aria-sort="descending"]'), "Allocated");
  },

  async run(page) {
    const report = json("report");
    assert.equal(await figure(page, "#figures", "peak_bytes"), report.peak_bytes);
    assert.deepEqual(
      await page.values(column("process", "peak_bytes")),
      report.processes.map((each) => each.peak_bytes).sort((a, b) => b - a),
    );
    const { run } = await page.evaluate('JSON.parse(document.getElementById("data").textContent)');
    const sums = run.columns.map((amounts) => amounts.reduce((sum, amount) => sum + amount));
    assert.equal(Math.max(...sums), report.peak_bytes);
    assert.equal((await page.each("#run-chart .layer", (node) => node.tagName)).length, 3);
    assert.doesNotMatch(await page.evaluate("document.body.innerText"), /NaN|undefined|Heap map/);
  },

  /** The page shows each of the further arguments, and every control can be used. */
  async says(page, ...texts) {
    const shown = await page.evaluate("document.body.innerText");
    for (const text of texts) assert.ok(shown.includes(text), `the page does not say "${text}"`);
    for (const id of await page.each(".choice label", (node) => node.id)) {
      await page.click(`#${id}`);
      await page.click("#map");
      assert.doesNotMatch(await page.evaluate("document.body.innerText"), /NaN|undefined|Infinity/);
    }
  },
};

const [name, ...parameters] = process.argv.slice(2);
const page = await Browser.start();
try {
  await page.open("page.html");
  await scenarios[name](page, ...parameters);
} finally {
  await page.close();
  for (const complaint of page.complaints) console.error(complaint);
}
assert.equal(page.complaints.length, 0);
