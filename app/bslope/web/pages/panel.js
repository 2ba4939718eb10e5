// A card with a title, charts, a caption and download links, and the loading of its data.
import { isNarrow } from "../charts/plot.js";
import { curlLine, errorMessage, readToken, request, urlOf } from "../lib/api.js";
import { byId, fill, html } from "../lib/dom.js";
import { NO_EVENTS } from "../lib/format.js";

/** @import { Children } from "../lib/dom.js" */

/** @typedef {Record<string, string | null>} Links */
/** @typedef {{ caption?: Children, empty?: string }} Drawn */

/**
 * Panels that have their data, and wait to be drawn.
 * @type {Map<HTMLElement, () => void>}
 */
const waiting = new Map();
/** @type {Promise<unknown> | undefined} */
let plotly;

/** Only once the status is on the screen, as running it holds the browser for a while. */
async function loadPlotly() {
  await new Promise((painted) => {
    requestAnimationFrame(() => setTimeout(painted));
    setTimeout(painted, 100); // a hidden tab has no frames
  });
  await new Promise((load) =>
    document.head.append(html("script", { src: urlOf("static/plotly.min.js"), load, error: load }))
  );
}

/** One at a time, and those in view first, so that each shows as soon as it is drawn. */
function drawNext() {
  /** @param {HTMLElement} node */
  const distance = (node) => {
    const { top, bottom } = node.getBoundingClientRect();
    return bottom < 0 ? innerHeight - top : top;
  };
  const [node] = [...waiting.keys()].sort((a, b) => distance(a) - distance(b));
  const draw = waiting.get(node);
  waiting.delete(node);
  if (waiting.size) setTimeout(drawNext);
  draw?.();
}

export class Panel {
  #node;
  #message = html("p", { class: "message" }, "Loading…");
  #caption = html("p", { class: "caption" });
  #downloads = html("div", { class: "downloads" });
  /** @type {unknown[]} */
  #drawnFrom = [];
  /** In words, if the panel's events are filtered. */
  filter = "";

  /**
   * `parts` are the classes of the elements to draw in.
   * @param {string} id
   * @param {string} title
   */
  constructor(id, title, parts = ["chart"]) {
    this.#node = byId(id);
    this.parts = parts.map((kind) => html("div", { class: kind }));
    this.body = html("div", { class: "body", hidden: "" }, this.parts);
    const menu = html("details", { class: "menu" }, html("summary", {}, "Data"), this.#downloads);
    this.#node.prepend(html("h2", {}, title), menu);
    this.#node.append(this.#message, this.body, this.#caption);
  }

  /**
   * Runs `draw` when the resource's data or any of `inputs` has changed. A new view waits its turn.
   * @template T
   * @param {Pick<Resource<T>, "data" | "error" | "outdated">} resource
   * @param {unknown[]} inputs
   * @param {(data: T, ...parts: HTMLElement[]) => Drawn} draw
   * @returns {void}
   */
  show(resource, inputs, draw) {
    const [node, ready] = [this.#node, plotly ??= loadPlotly()];
    if (!resource.outdated && node.ariaBusy === "false") return this.#draw(resource, inputs, draw);
    node.ariaBusy = "true";
    if (resource.outdated) return void waiting.delete(node);
    if (!waiting.size) ready.then(() => setTimeout(drawNext));
    waiting.set(node, () => this.#draw(resource, inputs, draw));
  }

  /** @type {Panel["show"]} */
  #draw(resource, inputs, draw) {
    this.#node.ariaBusy = "false";
    const from = [
      resource.data,
      resource.error,
      document.documentElement.dataset.theme,
      isNarrow(),
      ...inputs,
    ];
    if (from.every((input, i) => input === this.#drawnFrom[i])) return;
    this.#drawnFrom = from;
    this.body.hidden = false;
    // `draw` gives a caption, or says why there is nothing to draw.
    const { caption, empty } = resource.data
      ? draw(resource.data, ...this.parts)
      : { empty: "Not loaded." };
    this.body.hidden = Boolean(empty);
    const unmatched = this.filter && empty === NO_EVENTS;
    const only = this.filter && !unmatched &&
      html("strong", {}, `Only the events ${this.filter}. `);
    fill(this.#caption, only, caption);
    fill(
      this.#message,
      resource.error && html("strong", {}, `Could not refresh. ${resource.error} `),
      unmatched ? `No event of this period passes the filter: ${this.filter}.` : empty,
    );
  }

  /**
   * `links` maps a label to an address; the first is the one that the panel is drawn from.
   * @param {Links} links
   */
  setDownloads(links) {
    const entries = Object.entries(links).flatMap(([label, url]) => url ? [[label, url]] : []);
    const anchors = entries.map(([label, href]) =>
      html("a", { href, download: fileName(href), click: saveWithToken }, label)
    );
    const line = entries.length
      ? html("code", { tabindex: "0" }, curlLine(entries[0][1]))
      : "No data to offer.";
    fill(this.#downloads, html("div", {}, anchors), line);
  }
}

/**
 * Such as etna-figure-map.png.
 * @param {string} address
 */
function fileName(address) {
  const { pathname, searchParams: query } = new URL(address);
  const path = pathname.replace(/^.*\/v1\/(volcanoes\/)?/, "").split("/").map(decodeURIComponent);
  const parts = [query.get("volcano"), ...path, query.get("kind"), query.get("method")];
  return `${parts.filter(Boolean).join("-")}.${query.get("format") ?? "json"}`;
}

/** @param {string} url */
export async function save(url) {
  const href = URL.createObjectURL(await (await request(url)).blob());
  html("a", { href, download: fileName(url) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A plain link cannot carry the token.
 * @param {Event} event
 */
function saveWithToken(event) {
  if (!readToken()) return;
  event.preventDefault();
  const link = /** @type {HTMLAnchorElement} */ (event.currentTarget);
  save(link.href).catch((error) => link.parentElement?.after(html("p", {}, errorMessage(error))));
}

// New events reload a resource only after it has been idle this many times as long as it last took.
const BACKOFF = 4;
const LONGEST_BACKOFF_MS = 60_000;

/**
 * @template T
 * @typedef {{ key: string, version: string | number, load: () => Promise<T> }} Load
 */

/**
 * A panel's data, kept in step with the view and the volcano without piling up requests.
 * @template T
 */
export class Resource {
  /** @type {T | null} */
  data = null;
  /** @type {string | null} */
  error = null;
  /** Resolves when the load now under way, if any, has ended. */
  settled = Promise.resolve();
  #onChange;
  /** @type {Load<T> | undefined} */
  #wanted;
  /** @type {{ key?: string, version?: string | number }} */
  #held = {};
  #loading = false;
  #reloadAt = 0;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Whether `data` was loaded for another key than the one now wanted. */
  get outdated() {
    return this.#wanted?.key !== this.#held.key;
  }

  /**
   * A new key is loaded at once; a new version of the data, after the backoff.
   * @param {string} key
   * @param {string | number} version
   * @param {() => Promise<T>} load
   */
  request(key, version, load) {
    this.#wanted = { key, version, load };
    const newer = version !== this.#held.version && performance.now() >= this.#reloadAt;
    if (!this.#loading && (this.outdated || newer)) this.settled = this.#load(this.#wanted);
  }

  /** @param {Load<T>} wanted */
  async #load(wanted) {
    const began = performance.now();
    this.#loading = true;
    try {
      [this.data, this.error, this.#held] = [await wanted.load(), null, wanted];
    } catch (error) {
      if (wanted.key !== this.#held.key) this.data = null;
      [this.error, this.#held] = [errorMessage(error), { key: wanted.key }];
    }
    this.#loading = false;
    // A failure is tried again at the next poll, or old numbers would stand beside new ones.
    const rest = this.error ? 0 : BACKOFF * (performance.now() - began);
    this.#reloadAt = performance.now() + Math.min(rest, LONGEST_BACKOFF_MS);
    if (this.#wanted && this.outdated) await this.#load(this.#wanted);
    else this.#onChange();
  }
}
