// node scenarios.mjs SOCKET NAME: runs one scenario on ./page.html, in the Chromium of lend.mjs.
// tests/page/browser.bats makes the page, and the JSON files that it is held against. A scenario also fails
// on any console message or network request.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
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

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);
const reportOf = (...words) =>
  JSON.parse(
    execFileSync("heaptrace", ["report", "--json", "--top", "0", ...words], {
      maxBuffer: 2 ** 28,
      stdio: "pipe",
    }),
  );

/** The flags that the page gives for its range. */
const rangeFlags = async (page) => (await page.text("#range-bar:not([hidden]) code")).split(" ");

/** A table's rows, each as an object of its cells' values. */
const rowsOf = (page, table) =>
  page.each(`#${table}-table tbody tr:not(.wide)`, (row) =>
    Object.fromEntries(
      [...row.cells].map(({ dataset: { key, value } }) => [key, key === "site" ? value : Number(value)]),
    ),
  );

/** Drags over a range, and returns what report says of it. */
async function dragRange(page, from, to, words) {
  await page.drag("#by-site-plot", from, to);
  return reportOf(...words, ...(await rangeFlags(page)));
}

/** Returns how many sites are listed, and how many there are. */
async function assertTablesAgree(page, report) {
  const stacksBySite = new Map();
  for (const stack of report.sites) {
    const name = stack.stack[stack.site_index].function;
    stacksBySite.set(name, [...(stacksBySite.get(name) ?? []), stack]);
  }
  const sites = await rowsOf(page, "site");
  for (const { site, ...figures } of sites) {
    delete figures.curve;
    assert.deepEqual(Object.keys(figures), [
      "live_bytes",
      "bytes_allocated",
      "allocations",
      "reallocations",
      "temporary",
    ]);
    for (const [key, amount] of Object.entries(figures))
      assert.equal(amount, sum(stacksBySite.get(site).map((stack) => stack[key])), `${key} of ${site}`);
  }
  assert.deepEqual(
    await rowsOf(page, "size"),
    report.sizes.map(({ max, calls, bytes_allocated }) => ({ max, calls, bytes_allocated })),
  );
  assert.deepEqual(
    await rowsOf(page, "thread"),
    report.threads
      .filter((thread) => thread.allocations + thread.reallocations + thread.frees > 0)
      .map(({ id, live_bytes, allocations, frees, cross_thread_frees }) => ({
        id,
        live_bytes,
        allocations,
        frees,
        cross_thread_frees,
      })),
  );
  return [sites.length, stacksBySite.size];
}

async function assertFlameAgrees(page, report) {
  if (!(await page.evaluate('document.getElementById("flame-search").value'))) {
    await page.click("#flame-search");
    await page.press(..."serve");
  }
  const under = report.sites.filter(({ stack }) => stack.some((frame) => frame.function.includes("serve")));
  for (const key of ["bytes_allocated", "calls", "live_bytes"]) {
    const width = (figures) => (key === "calls" ? figures.allocations + figures.reallocations : figures[key]);
    await page.click(`#measure-${key}`);
    assert.equal((await figure(page, "#flame-status", "total")) ?? 0, width(report), key);
    assert.equal((await figure(page, "#flame-status", "matched")) ?? 0, sum(under.map(width)), key);
  }
}

const showSimulated = async (page) => {
  await page.click("#space-simulated");
  await page.click("#clock-event");
};

/** The colours of the swatches that can be seen, each with the texts that stand beside it. */
const swatchMeanings = async (page) => {
  const swatches = await page.each(".swatch", (node) => {
    const { display, backgroundColor, backgroundImage } =
      node.ownerDocument.defaultView.getComputedStyle(node);
    const label = node.nextElementSibling?.querySelector("code") ?? node.nextSibling;
    return [display, backgroundColor + backgroundImage, label.textContent.trim()];
  });
  const meanings = new Map();
  for (const [display, look, text] of swatches)
    if (display !== "none") meanings.set(look, new Set(meanings.get(look)).add(text));
  return [...meanings.values()].map((texts) => [...texts]);
};

// In scene.cpp's map, the worker runs during the first half of the calls.
const ATLAS = { across: 0.25, down: 0.6 };
const PAIRS = { across: 0.25, down: 0.1 };
const FREED = { across: 0.75, down: 0.6 };

const scenarios = {
  async figures(page) {
    const [report, frag, compare] = ["report", "frag", "compare"].map(json);
    for (const key of ["peak_bytes", "live_bytes", "allocations"])
      assert.equal(await figure(page, "#figures", key), report[key]);
    for (const key of ["footprint", "pinned_bytes"])
      assert.equal(await figure(page, "#figures", key), undefined);
    assert.equal(
      await page.text('#figures [data-key="allocations"]'),
      report.allocations.toLocaleString("en-US"),
    );
    assert.ok(
      readFileSync("report.txt", "utf8").includes(await page.text('#figures [data-key="peak_bytes"]')),
    );
    assert.equal(await figure(page, "#moment", "live"), report.peak_bytes);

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
    await showSimulated(page);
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

  async meanings(page) {
    assert.match(await page.text("#map-axes"), /Position in the real pages/);
    for (const [by, holder] of [
      ["site", /^load_atlas/],
      ["thread", /^thread 0/],
    ]) {
      await page.click(`#colours-${by}`);
      const meanings = await swatchMeanings(page);
      assert.ok(meanings.some(([text]) => holder.test(text)));
      assert.deepEqual(
        meanings.filter((texts) => texts.length > 1),
        [],
      );
      for (const place of [".holders", "#map-legend", "#by-site-legend"])
        assert.match(await page.text(place), holder);
    }
  },

  async folding(page) {
    const library = async () => (await frames(page)).filter((text) => text.startsWith("std::"));
    const [run, ...others] = await library();
    assert.match(run, /^std::vector::reserve and \d more$/);
    assert.deepEqual(others, []);
    await page.click("#flame-graph .folded", { text: run });
    const opened = await library();
    assert.equal(opened[0], "std::vector::reserve");
    assert.ok(opened.length > 2);
    assert.ok((await page.texts("#flame-graph .folded")).length > 0, "the other runs stay folded");
    await page.click("#flame-fold");
    assert.deepEqual(await library(), [run]);
    await page.click("#flame-fold");
    assert.deepEqual(await library(), opened);
    assert.deepEqual(await page.texts("#flame-graph .folded"), []);
    await page.click("#flame-fold");

    await page.click("#flame-search");
    await page.press(..."_M_allocate");
    assert.deepEqual(await page.texts("#flame-graph .match"), [run]);
    assert.equal(await figure(page, "#flame-status", "matched"), 2_000_000);
  },

  async growth(page) {
    const leaks = json("leaks");
    assert.equal(await figure(page, "#figures", "growth_bytes"), leaks.growth_bytes);
    assert.equal(await figure(page, "#flame-status", "total"), leaks.growth_bytes);
    assert.deepEqual(await frames(page), ["all", "leak"]);
    assert.deepEqual(
      (await rowsOf(page, "site")).map(({ site, growth_bytes }) => [site, growth_bytes]),
      [
        ["leak", leaks.growth_bytes],
        ["cache", 0],
      ],
    );
    await page.drag("#by-site-plot", 0.3, 0.6);
    assert.match(await page.text("#flame-status"), /allocated in the range and live at its end/);
    await page.press("Escape");
    assert.equal(await figure(page, "#flame-status", "total"), leaks.growth_bytes);
  },

  /** The page is of trace.htr, which is sampled. */
  async sampled(page) {
    const errorsOf = (key) =>
      page.each(`${column("site", key)} .margin`, (node) => Number(node.dataset.error));
    const assertSitesAgree = async (report) => {
      for (const [key, errorKey] of [
        ["live_bytes", "live_error_bytes"],
        ["bytes_allocated", "allocated_error_bytes"],
      ]) {
        assert.equal(sum(await page.values(column("site", key))), report[key], key);
        const error = Math.hypot(...report.sites.map((site) => site[errorKey]));
        assert.ok(error > 0);
        assert.ok(Math.abs(Math.hypot(...(await errorsOf(key))) / error - 1) < 0.001, errorKey);
      }
      assert.equal(
        sum(await page.values(column("site", "calls"))),
        report.allocations + report.reallocations,
      );
      assert.deepEqual(
        await page.values(column("size", "calls")),
        report.sizes.map((size) => size.calls),
      );
      assert.match(await page.text("#flame-status"), /±[\d.]+%/);
    };
    const report = reportOf("trace.htr");
    const peak = await page.text('#figures [data-key="peak_bytes"]');
    assert.match(peak, /±/);
    assert.ok(readFileSync("report.txt", "utf8").includes(peak));
    assert.equal(await page.text('#moment [data-key="live"]'), peak);
    assert.equal(sum(await page.values(".holders .amount")), report.peak_bytes);
    await assertSitesAgree(report);
    await assertSitesAgree(await dragRange(page, 0.3, 0.7, ["trace.htr"]));
    await page.click("#timeline");
    await page.press("ArrowLeft", "ArrowUp");
    assert.match(await tooltip(page), /^After sampled call.*±/);
    const shown = await page.evaluate("document.body.innerText");
    assert.doesNotMatch(shown, /NaN|undefined|Simulated|Most pinned|Temporar/);
    assert.match(shown, /no heap map.*every block.*Policies cannot be compared/s);
  },

  async rss(page) {
    const [report, frag] = ["report", "frag"].map(json);
    assert.equal(await figure(page, "#figures", "peak_rss"), report.peak_rss);
    assert.equal(await page.evaluate('document.querySelector(".card").id'), "rss");
    const parts = Object.entries(frag.rss_parts).filter(
      ([key, amount]) => key.endsWith("_bytes") && amount > 0,
    );
    assert.deepEqual(
      await page.values(column("rss", "bytes")),
      parts.map(([, amount]) => amount).sort((a, b) => b - a),
    );
    assert.match(await page.text("#findings li:first-child"), /^RSSLive blocks are only .* --space mmap/);
    assert.match(await page.text("#mapping-table tbody tr:first-child"), /^map_arena/);
  },

  async source(page) {
    const own = await page.texts("#site-table .source .own");
    assert.ok(own.some((line) => line.trim() === "return malloc(6000000);"));
    await page.resize(400, 900);
    assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));
  },

  async colours(page) {
    await showSimulated(page);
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
    await showSimulated(page);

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
    assert.equal(await figure(page, "#figures", "footprint"), json("replay").footprint);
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
    await page.click("#flame-fold");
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
    await showSimulated(page);
    await tabTo("plots");
    const peak = await chosenEvent(page);
    await page.press("ArrowRight", ...Array(20).fill("ArrowUp"));
    assert.ok((await chosenEvent(page)) > peak);
    assert.match(await tooltip(page), /load_atlas/);
    await page.press("End");
    assert.equal(await chosenEvent(page), json("report").events);

    await tabTo("flame-graph");
    await page.press("ArrowDown", "ArrowRight", "ArrowDown", "Enter");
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

  /** The arguments are those that made the page. Some stacks pass through `serve`. */
  async ranges(page, ...words) {
    const seen = new Set();
    for (const [from, to] of [
      [0.3, 0.6],
      [0.9, 0.5],
      [0.01, 0.2],
      [0.7, 0.999],
      [0.4, 0.405],
    ]) {
      const report = await dragRange(page, from, to, words);
      seen.add(String(await rangeFlags(page)));
      const [listed, all] = await assertTablesAgree(page, report);
      assert.equal(listed, all);
      await assertFlameAgrees(page, report);
    }
    assert.equal(seen.size, 5);
  },

  async crowdedSites(page, ...words) {
    const [listed, all] = await assertTablesAgree(page, await dragRange(page, 0.3, 0.8, words));
    assert.ok(listed > 50 && listed < all);
    assert.match(await page.text("#site-note"), /Only the [\d,]+ sites .* over the whole trace are listed/);
  },

  async crowdedFrames(page, ...words) {
    await assertFlameAgrees(page, await dragRange(page, 0.3, 0.8, words));
    assert.match(await page.text("#flame-note"), /over the whole trace, are merged into their callers/);
  },

  async clearing(page) {
    const shown = () => page.evaluate("document.getElementById('main').innerText");
    const whole = await shown();
    for (const clear of [
      () => page.click("#range-clear"),
      () => page.press("Escape"),
      () => page.click("#by-site-plot"),
    ]) {
      await page.drag("#by-site-plot", 0.3, 0.6);
      assert.doesNotMatch(await shown(), /At peak|Own peak|held at the peak|NaN|undefined/);
      assert.match(await shown(), /Who pins pages\s+This is of the whole trace/);
      await clear();
      assert.equal(await shown(), whole);
    }

    const { events } = json("report");
    await page.press("Home", "ArrowRight", "Shift+End");
    const [, second, , end] = await rangeFlags(page);
    assert.ok(second > 1);
    assert.equal(Number(end), events);
    await page.press("Shift+Home");
    assert.deepEqual(await rangeFlags(page), ["--from", "1", "--to", String(second - 1)]);
    await page.press("Tab", "Enter");
    assert.equal(await shown(), whole);
    assert.equal(await page.evaluate("document.activeElement.id"), "by-site-plot");
  },

  async stacked(page) {
    await page.point("#by-site-plot", { across: 0.515 });
    assert.equal(await tooltip(page), "After call 20: 3.0 KiB<b>table</b>2.0 KiBleak1.0 KiB");
    assert.deepEqual(await page.each("b", (node) => node.localName), []);
    const heights = await page.each("#by-site-chart .layer", (node) => node.getBBox().height);
    assert.deepEqual(
      heights.map((height) => Math.round((100 * height) / heights[0])),
      [100, 100, 50],
    );
    await page.click(`#site-table th[data-key="site"] button`);
    // From the left, the tops of each site's curve: 15 is nothing and 1 its most.
    const curves = await page.each("#site-table .curve path", (node) =>
      [...node.getAttribute("d").matchAll(/L[\d.]+,([\d.]+)/g)].map(([, y]) => Number(y)),
    );
    assert.deepEqual(
      curves.map((tops) => [tops[0], tops[20], tops.at(-1)]),
      [
        [15, 1, 1],
        [15, 8, 1],
      ],
    );
  },

  async reserved(page) {
    const looks = new Map(
      await page.each("#nodes .node", (node) => {
        const { backgroundColor, outlineStyle } = node.ownerDocument.defaultView.getComputedStyle(node);
        return [parseInt(node.textContent.slice(1), 10), `${backgroundColor} ${outlineStyle}`];
      }),
    );
    assert.deepEqual([...looks.keys()].sort(), [-1, -2, 0]);
    assert.equal(new Set(looks.values()).size, 3);
  },

  async run(page) {
    const report = json("report");
    assert.equal(await figure(page, "#figures", "peak_bytes"), report.peak_bytes);
    assert.deepEqual(
      await page.values(column("process", "peak_bytes")),
      report.processes.map((each) => each.peak_bytes).sort((a, b) => b - a),
    );
    const { run } = await page.evaluate('JSON.parse(document.getElementById("data").textContent)');
    const sums = run.columns.map(sum);
    assert.equal(Math.max(...sums), report.peak_bytes);
    assert.equal((await page.each("#run-chart .layer", (node) => node.tagName)).length, 3);
    assert.doesNotMatch(await page.evaluate("document.body.innerText"), /NaN|undefined|The heap over time/);
  },

  /** The page shows each of the further arguments, but none that starts with "!", and every control can be used. */
  async says(page, ...texts) {
    const shown = await page.evaluate("document.body.innerText");
    for (const text of texts)
      assert.equal(shown.includes(text.replace(/^!/, "")), text[0] !== "!", `about "${text}"`);
    for (const id of await page.each(".choice label", (node) => node.id)) {
      await page.click(`#${id}`);
      await page.click("#map");
      assert.doesNotMatch(await page.evaluate("document.body.innerText"), /NaN|undefined|Infinity/);
    }
  },
};

const [socket, name, ...parameters] = process.argv.slice(2);
const page = await Browser.start(socket);
try {
  await page.open("page.html");
  await scenarios[name](page, ...parameters);
} finally {
  await page.close();
  for (const complaint of page.complaints) console.error(complaint);
}
assert.equal(page.complaints.length, 0);
