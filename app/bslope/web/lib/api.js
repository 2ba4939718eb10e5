// Requests to the service, and its read token. URLs are relative to this file's own, so any path
// prefix works.
import { html } from "./dom.js";
import { getStored, setStored } from "./storage.js";

/** @typedef {Record<string, string | number | null>} Query */
/**
 * A URL that carries the type of its reply.
 * @template T
 * @typedef {string & { reply?: T }} Url
 */

export const ROOT = new URL("../../", import.meta.url);

const TIMEOUT_MS = 60_000;
let clockSkew = 0;

/** @type {number | null} */
let stoppedAt = null;

/** The server's time: ages must be right on a screen whose own clock is not. */
export const present = () => Date.now() + clockSkew;
/** The time that the page is of. */
export const now = () => stoppedAt ?? present();
/** @param {number | null} time A past moment, or null for the present. */
export const stopClock = (time) => void (stoppedAt = time);

/** @param {string} id */
const volcanoPath = (id) => `v1/volcanoes/${encodeURIComponent(id)}`;

/** @param {string} path @param {Query} parameters */
export function urlOf(path, parameters = {}) {
  const url = new URL(path, ROOT);
  url.username = url.password = "";
  const given = Object.entries(parameters).flatMap(([name, value]) =>
    value == null ? [] : [[name, String(value)]]
  );
  url.search = new URLSearchParams(given).toString().replaceAll("%3A", ":");
  return url.href;
}

/**
 * @template {keyof Api.Replies} Route
 * @param {Route} route
 * @param {Query} [parameters]
 * @returns {Url<Api.Replies[Route]>}
 */
export const apiUrl = (route, parameters) => urlOf(`v1/${route}`, parameters);

// deno-fmt-ignore
const BRIEF = /** @type {const} */ ([
  "id", "name", "zone_of", "simulated", "situation", "headline", "trend", "state", "severity",
  "notices", "silences", "b_now", "b_now_low", "b_now_high", "b_baseline", "start_time", "end_time",
  "events_24h", "largest_magnitude_24h", "background_per_day", "nearby", "last_event_time",
  "last_poll_time", "source_error", "job_error", "timezone", "credit", "computed_at",
  "events_total", "history_pending", "settings_hash",
]);
/** @typedef {Pick<Api.Status, typeof BRIEF[number]> & { zones: Brief[] }} Brief */

/**
 * What the pages of all volcanoes show, which is a quarter of each status.
 * @type {Url<Brief[]>}
 */
export const BRIEFS_URL = urlOf("v1/volcanoes", { fields: `${BRIEF},zones` });

/** @param {string} id @param {Query} [parameters] */
export const pageUrl = (id, parameters) => urlOf(`volcano/${encodeURIComponent(id)}`, parameters);

/**
 * @param {string} id
 * @param {Query} [parameters]
 * @returns {Url<Api.Status>}
 */
export const statusUrl = (id, parameters) => urlOf(volcanoPath(id), parameters);

/**
 * @param {string} id
 * @returns {Url<Api.Alert>}
 */
export const alertUrl = (id) => urlOf(`v1/alerts/${id}`);

/**
 * @template {keyof Api.VolcanoReplies} Route
 * @param {string} id
 * @param {Route} route
 * @param {Query} [parameters]
 * @returns {Url<Api.VolcanoReplies[Route]>}
 */
export const volcanoUrl = (id, route, parameters) =>
  urlOf(`${volcanoPath(id)}/${route}`, parameters);

export class HttpError extends Error {
  /** @param {number} status @param {string} [detail] */
  constructor(status, detail) {
    super(detail ?? `The server answered ${status}.`);
    this.status = status;
  }
}

/**
 * @param {string | URL} url
 * @param {number} timeout
 * @param {RequestCache} [cache]
 * @returns {Promise<Response>}
 */
export async function request(url, timeout = TIMEOUT_MS, cache) {
  const token = readToken();
  /** @type {HeadersInit} */
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const reply = await fetch(url, { headers, cache, signal: AbortSignal.timeout(timeout) });
  if (reply.status === 401) {
    if (token === readToken()) await askForToken();
    return request(url, timeout, cache);
  }
  if (!reply.ok) throw new HttpError(reply.status, (await reply.json().catch(() => ({}))).detail);
  const error = Date.parse(reply.headers.get("Date") ?? "") - Date.now();
  clockSkew = Math.abs(error) > 5000 ? error : 0;
  return reply;
}

/**
 * @template T
 * @param {Url<T>} url
 * @param {number} [timeout]
 * @returns {Promise<T>}
 */
export const getJson = async (url, timeout) => (await request(url, timeout)).json();

/**
 * For a status, whose ETag leaves out the time of the last poll.
 * @template T
 * @param {Url<T>} url
 * @param {number} timeout
 * @returns {Promise<T>}
 */
export const getAfresh = async (url, timeout) => (await request(url, timeout, "no-store")).json();

/** @param {unknown} error */
export const errorMessage = (error) =>
  error instanceof HttpError ? error.message : "The server does not answer.";

/** @param {string} url */
export function curlLine(url) {
  const header = readToken() ? ' -H "Authorization: Bearer $BSLOPE_READ_TOKEN"' : "";
  return `curl --compressed${header} '${url.replaceAll("'", "%27")}'`;
}

/**
 * A header holds bytes, and fetch takes one character for each.
 * @param {string} typed
 */
export function bearer(typed) {
  // deno-lint-ignore no-control-regex
  const token = typed.replace(/[\x00-\x1f\x7f]/g, "").trim();
  return String.fromCharCode(...new TextEncoder().encode(token));
}

// The read token is asked for once, kept in this browser, and sent only as a header.
// Two services behind one proxy share an origin, but not a token.
const TOKEN_KEY = `bslope-token ${ROOT.pathname}`;
/** @type {Promise<void> | null} */
let asking = null;

export const readToken = () => getStored(TOKEN_KEY);

/** Requests that are refused together wait for one answer. */
export function askForToken() {
  asking ??= new Promise(showDialog).finally(() => (asking = null));
  return asking;
}

/** @param {(value: void) => void} answered */
function showDialog(answered) {
  const input = html("input", { type: "password", required: "", autocomplete: "off" });
  /** @param {Event} event */
  const submit = (event) => {
    event.preventDefault();
    setStored(TOKEN_KEY, bearer(input.value));
    dialog.remove();
    answered();
  };
  const dialog = html(
    "dialog",
    { class: "card", close: () => dialog.isConnected && dialog.showModal() },
    html(
      "form",
      { submit },
      html("h2", {}, readToken() ? "That token was refused" : "This service needs its read token"),
      html("p", { class: "muted" }, "It is BSLOPE_READ_TOKEN. This browser will remember it."),
      html("label", {}, "Token ", input),
      html("button", {}, "Open"),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {unknown} error */
export const noneIfMissing = (error) =>
  error instanceof HttpError && error.status === 404 ? null : Promise.reject(error);
