// Drives headless Chromium through its debugging pipe, with real input events.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-smooth-scrolling",
  "--remote-debugging-pipe",
  ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
];

const SHIFT = 8;

const KEY_CODES = {
  Tab: 9,
  Enter: 13,
  Escape: 27,
  End: 35,
  Home: 36,
  ArrowLeft: 37,
  ArrowUp: 38,
  ArrowRight: 39,
  ArrowDown: 40,
};

/** Each message ends with a zero byte. */
function onMessages(stream, receive) {
  let unread = "";
  stream.setEncoding("utf8").on("data", (text) => {
    const messages = (unread + text).split("\0");
    unread = messages.pop();
    for (const message of messages) receive(message);
  });
}

/** Chromium is slow to start, so one is lent to each client of the socket in turn, until SIGTERM. */
export async function lendChromium(socket) {
  const profile = mkdtempSync(join(tmpdir(), "chromium-"));
  const child = spawn(process.env.CHROMIUM ?? "chromium", [...FLAGS, `--user-data-dir=${profile}`], {
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  const tell = (message) => child.stdio[3].write(`${message}\0`);
  let client;
  onMessages(child.stdio[4], (message) => client?.write(`${message}\0`));
  const server = createServer((next) => {
    client = next.on("error", () => {});
    onMessages(client, tell);
  }).listen(socket);
  process.on("SIGTERM", () => tell(JSON.stringify({ id: 0, method: "Browser.close" })));
  await once(child, "exit");
  client?.destroy();
  server.close();
  rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
}

/** A new tab of the Chromium that is lent at a socket. */
export class Browser {
  #replies = new Map();
  #lastId = 0;
  #onLoad = () => {};
  #socket;
  #target;
  #session;
  /** Errors, warnings and requests for anything but the page itself. */
  complaints = [];

  static async start(socket) {
    const browser = new Browser(socket);
    const { targetId } = await browser.send("Target.createTarget", { url: "about:blank" });
    browser.#target = targetId;
    browser.#session = (await browser.send("Target.attachToTarget", { targetId, flatten: true })).sessionId;
    for (const domain of ["Page", "Runtime", "Log", "Network"]) await browser.send(`${domain}.enable`);
    return browser;
  }

  constructor(socket) {
    this.#socket = connect(socket).on("close", () => {
      for (const reply of this.#replies.values()) reply({ error: { message: "Chromium has exited" } });
    });
    onMessages(this.#socket, (message) => this.#receive(JSON.parse(message)));
  }

  #receive(message) {
    const { id, method, params, sessionId } = message;
    // A scenario that was killed may have left its tab open.
    if (sessionId && sessionId !== this.#session) return;
    this.#replies.get(id)?.(message);
    this.#replies.delete(id);
    if (method === "Page.loadEventFired") this.#onLoad();
    if (method === "Runtime.exceptionThrown")
      this.complaints.push(params.exceptionDetails.exception.description);
    if (method === "Runtime.consoleAPICalled")
      this.complaints.push(`console.${params.type}: ${params.args[0]?.value}`);
    if (method === "Log.entryAdded" && params.entry.level !== "verbose")
      this.complaints.push(params.entry.text);
    if (
      method === "Network.requestWillBeSent" &&
      params.request.url !== this.url &&
      !params.request.url.startsWith("data:")
    ) {
      this.complaints.push(`requested ${params.request.url}`);
    }
  }

  send(method, params = {}) {
    const id = ++this.#lastId;
    this.#socket.write(`${JSON.stringify({ id, method, params, sessionId: this.#session })}\0`);
    return new Promise((resolve, reject) =>
      this.#replies.set(id, ({ result, error }) =>
        error ? reject(new Error(`${method}: ${error.message}`)) : resolve(result),
      ),
    );
  }

  async close() {
    this.#session = undefined;
    if (this.#socket.destroyed) return;
    await this.send("Target.closeTarget", { targetId: this.#target }).catch(() => {});
    this.#socket.destroy();
  }

  async open(path, { width = 1400, height = 1000, scheme = "light" } = {}) {
    await this.resize(width, height);
    await this.send("Emulation.setEmulatedMedia", {
      features: [{ name: "prefers-color-scheme", value: scheme }],
    });
    this.url = pathToFileURL(path).href;
    const loaded = new Promise((resolve) => (this.#onLoad = resolve));
    await this.send("Page.navigate", { url: this.url });
    await loaded;
  }

  async resize(width, height) {
    await this.send("Emulation.setDeviceMetricsOverride", {
      width,
      height,
      deviceScaleFactor: 1,
      mobile: false,
    });
    await this.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))");
  }

  async evaluate(expression) {
    const { result, exceptionDetails } = await this.send("Runtime.evaluate", {
      expression,
      returnByValue: true,
      awaitPromise: true,
    });
    if (exceptionDetails) throw new Error(`${expression}: ${exceptionDetails.exception.description}`);
    return result.value;
  }

  /** Applies a function, in the page, to each element that matches. */
  each(selector, read) {
    return this.evaluate(`[...document.querySelectorAll(${JSON.stringify(selector)})].map(${read})`);
  }

  texts(selector) {
    return this.each(selector, (node) => node.textContent);
  }

  async text(selector) {
    return (await this.texts(selector)).join("\n");
  }

  values(selector) {
    return this.each(selector, (node) => Number(node.dataset.value));
  }

  /** Scrolls to the first match that holds `text`, and moves the mouse to a place in it, in shares of its size. */
  async point(selector, { text = "", across = 0.5, down = 0.5 } = {}) {
    const box = await this.evaluate(`(() => {
      const node = [...document.querySelectorAll(${JSON.stringify(selector)})]
        .find((each) => each.textContent.includes(${JSON.stringify(text)}));
      node.scrollIntoView({ block: "center" });
      return node.getBoundingClientRect().toJSON();
    })()`);
    const place = { x: box.x + box.width * across, y: box.y + box.height * down };
    await this.send("Input.dispatchMouseEvent", { type: "mouseMoved", ...place });
    return place;
  }

  async click(selector, where) {
    const place = await this.point(selector, where);
    for (const type of ["mousePressed", "mouseReleased"]) {
      await this.send("Input.dispatchMouseEvent", { type, button: "left", clickCount: 1, ...place });
    }
  }

  /** Between two shares of an element's width. */
  async drag(selector, from, to) {
    const start = await this.point(selector, { across: from });
    const end = await this.point(selector, { across: to });
    for (const [type, place] of [
      ["mousePressed", start],
      ["mouseMoved", end],
      ["mouseReleased", end],
    ])
      await this.send("Input.dispatchMouseEvent", { type, button: "left", clickCount: 1, ...place });
  }

  /** Each key is a name, such as "Enter" or "Shift+End", or one character. */
  async press(...keys) {
    for (const chord of keys) {
      const key = chord.replace(/^Shift\+/, "");
      const event = { key, windowsVirtualKeyCode: KEY_CODES[key], modifiers: key === chord ? 0 : SHIFT };
      await this.send("Input.dispatchKeyEvent", {
        type: "keyDown",
        text: key === "Enter" ? "\r" : key.length === 1 ? key : "",
        ...event,
      });
      await this.send("Input.dispatchKeyEvent", { type: "keyUp", ...event });
    }
  }
}
