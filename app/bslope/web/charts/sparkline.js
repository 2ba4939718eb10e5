// A sparkline of b_now, fetched only while it is on screen, and only a few at a time.
import { getJson, volcanoUrl } from "../lib/api.js";
import { fill, html, small, svg } from "../lib/dom.js";
import { DAY, day, fixed, iso } from "../lib/format.js";
import { dataVersion } from "../lib/status.js";
import { having } from "./plot.js";
import { bandOutlines, stepOutlines } from "./steps.js";

/** @import { Brief } from "../lib/api.js" */

const [WIDTH, HEIGHT] = [240, 40];
const AT_ONCE = 3;
const LEAST_AGE_MS = 15_000;
const LEAST_PERIOD_MS = 90 * DAY;

/** @type {WeakMap<Element, Sparkline>} */
const sparklines = new WeakMap();
/** @type {Set<Sparkline>} */
const visible = new Set();
let loading = 0;

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const trend = sparklines.get(target);
    if (trend) visible[isIntersecting ? "add" : "delete"](trend);
  }
  loadSome();
});

function loadSome() {
  for (const trend of visible) {
    if (loading < AT_ONCE && trend.due) {
      loading += 1;
      trend.load().finally(() => {
        loading -= 1;
        loadSome();
      });
    }
  }
}

export class Sparkline {
  node = html("div", { class: "trend" });
  /** @type {Brief} */
  #status;
  /** @type {string | undefined} */
  #version;
  #askedAt = -Infinity;

  /** @param {Brief} status */
  constructor(status) {
    this.#status = status;
    sparklines.set(this.node, this);
    observer.observe(this.node);
  }

  /** @param {Brief} status */
  follow(status) {
    this.#status = status;
    if (visible.has(this)) loadSome();
  }

  get due() {
    return (
      this.#version !== dataVersion(this.#status) &&
      performance.now() - this.#askedAt > LEAST_AGE_MS
    );
  }

  async load() {
    const status = this.#status;
    this.#askedAt = performance.now();
    try {
      const { start_time: start, end_time: end } = status;
      const curves = start && end ? await getJson(this.#url(start, end)) : null;
      fill(this.node, sparkline(curves, status.b_baseline));
      this.#version = dataVersion(status);
    } catch {
      fill(this.node, small("Trend not loaded"));
    }
  }

  /**
   * At least as long as the sliding window, or a slow volcano would have no trend.
   * @param {string} windowStart
   * @param {string} windowEnd
   */
  #url(windowStart, windowEnd) {
    const start = iso(Math.min(Date.parse(windowStart), Date.parse(windowEnd) - LEAST_PERIOD_MS));
    return volcanoUrl(this.#status.id, "curves", { start, points: 120 });
  }
}

/** @param {Api.Curves | null} curves @param {number | null} baseline */
function sparkline(curves, baseline) {
  const known = having(curves?.rows ?? [], "b_now");
  if (!curves || known.length < 2) return small("No trend yet");
  const [first, last] = [known[0], known[known.length - 1]];
  const [start, end] = [Date.parse(first.time), Date.parse(last.time)];
  const levels = [...curves.b_now.range, baseline ?? last.b_now];
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  /** @param {number} time */
  const x = (time) => (((time - start) / (end - start || 1)) * WIDTH).toFixed(1);
  /** @param {number} b */
  const y = (b) => (((high - b) / (high - low)) * HEIGHT).toFixed(1);
  /** @param {{ x: number, y: number | null }[][]} runs */
  const path = (runs) =>
    runs.map((run) =>
      `M${having(run, "y").map((point) => `${x(point.x)},${y(point.y)}`).join("L")}`
    ).join("");

  const caption = `Since ${day(first.time)}`;
  const picture = svg(
    "svg",
    {
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `b now, from ${fixed(first.b_now)} to ${fixed(last.b_now)}. ${caption}`,
    },
    svg("path", { class: "band", d: path(bandOutlines(curves, "b_now")) }),
    baseline != null && svg("path", { class: "baseline", d: `M0,${y(baseline)}H${WIDTH}` }),
    svg("path", { class: "line", d: path(stepOutlines(curves, "b_now")) }),
  );
  return [picture, small(caption)];
}
