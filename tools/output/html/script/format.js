// Numbers as people read them, in the same style as the tool's text.

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/** "512 B", "1.5 KiB", "120 MiB". @param {number} amount */
export function bytes(amount) {
  if (amount < 1024) return `${Math.round(amount)} B`;
  let unit = 1;
  for (; amount >= 1024 * 1024 - 512; amount = Math.floor(amount / 1024)) unit++;
  const tenths = Math.floor((amount * 10 + 512) / 1024);
  return `${tenths < 1000 ? (tenths / 10).toFixed(1) : Math.round(amount / 1024)} ${BYTE_UNITS[unit]}`;
}

/** For round amounts: "2 MiB". @param {number} amount */
export function roundBytes(amount) {
  return bytes(amount).replace(".0 ", " ");
}

/** @param {number} amount */
export function count(amount) {
  return amount.toLocaleString("en-US");
}

/** For round amounts: "2.5M". @param {number} amount */
export function roundCount(amount) {
  return amount.toLocaleString("en-US", { notation: "compact", maximumFractionDigits: 2 });
}

/** "1 call", "2 calls". @param {number} amount @param {string} noun */
export function counted(amount, noun) {
  return `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/** Every digit, as far as the script's numbers hold them. @param {number} amount */
export function exactly(amount) {
  return `${Number.isSafeInteger(amount) ? "" : "about "}${count(amount)}`;
}

/** Never rounds to 0% or 100%. @param {number} part @param {number} whole */
export function percent(part, whole) {
  if (part === 0) return "0%";
  const share = (100 * part) / whole;
  if (share < 0.1) return "<0.1%";
  if (share >= 99.5 && part < whole) return ">99%";
  return `${share.toFixed(share < 9.95 ? 1 : 0)}%`;
}

/** " ±3%" after an estimate, and nothing after an exact figure. @param {number} amount @param {number | undefined} error */
export function margin(amount, error) {
  if (!error || !amount) return "";
  const tenths = Math.max(1, Math.round((1000 * Math.min(error, amount)) / amount));
  return ` ±${tenths < 10 ? tenths / 10 : Math.round(tenths / 10)}%`;
}

/**
 * One of an object's figures, with its error if it has one.
 * @template {string} Key
 * @param {Record<Key, number> & {errors?: import("./types.js").Errors}} figures
 * @param {Key} key
 * @param {(amount: number) => string} format
 */
export function estimate(figures, key, format = bytes) {
  return format(figures[key]) + margin(figures[key], figures.errors?.[key]);
}

/** @param {number} ms */
export function duration(ms) {
  if (ms < 1000) return `${ms} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(2))} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const [large, small] =
    minutes < 120
      ? [`${minutes} min`, `${seconds % 60} s`]
      : [`${Math.floor(minutes / 60)} h`, `${minutes % 60} min`];
  return small.startsWith("0") ? large : `${large} ${small}`;
}

/** @param {string} path */
export function baseName(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * Round values from `start` to `end`, at most `most` steps apart.
 * @param {number} end
 * @param {number} most
 * @param {"bytes" | "count" | "ms"} unit
 * @param {number} start
 */
export function ticks(end, most, unit, start = 0) {
  const least = Math.max(1, (end - start) / Math.max(1, most));
  const scale =
    unit === "bytes"
      ? 1024 ** Math.floor(Math.log2(least) / 10)
      : unit === "ms"
        ? ([3_600_000, 60_000, 1].find((size) => size <= least) ?? 1)
        : 1;
  const decade = 10 ** Math.floor(Math.log10(least / scale));
  let step = scale * decade * ([1, 2, 5].find((digit) => scale * decade * digit >= least) ?? 10);
  if (unit === "bytes" && step > 100 * scale) step = 2 ** Math.ceil(Math.log2(least));
  const first = Math.ceil(start / step);
  return Array.from({ length: Math.floor(end / step) + 1 - first }, (_, at) => (first + at) * step);
}
