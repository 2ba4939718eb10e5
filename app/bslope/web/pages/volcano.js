// The page of one volcano: which data the view needs, and which panel draws it.
import { drawActivity } from "../charts/activity.js";
import { drawFmd } from "../charts/fmd.js";
import { drawHeatmap } from "../charts/heatmap.js";
import { drawDepths } from "../charts/migration.js";
import { drawNow } from "../charts/now.js";
import { drawPdf, FIRST_RECENT_PDF } from "../charts/pdf.js";
import { drawSliding } from "../charts/sliding.js";
import { XScale } from "../charts/timeline.js";
import { canAct, howToSetToken } from "../lib/acting.js";
import {
  alertUrl,
  apiUrl,
  getAfresh,
  getJson,
  noneIfMissing,
  statusUrl,
  stopClock,
} from "../lib/api.js";
import { byId, fill } from "../lib/dom.js";
import { iso, setTimezone } from "../lib/format.js";
import { openingPeriod } from "../lib/opening.js";
import { dataVersion } from "../lib/status.js";
import {
  filterWords,
  isFiltered,
  pastQuery,
  periodOf,
  pickedTime,
  readPast,
  readView,
  route,
  volcanoId,
} from "../lib/view.js";
import { annotate, silence } from "./actions.js";
import { drawAlerts, MAX_ALERTS, showFiring } from "./alerts.js";
import { askForBulletin } from "./bulletin.js";
import { drawEvents, LISTED_EVENTS } from "./events.js";
import { poll, showCredits, STATUS_TIMEOUT_MS } from "./layout.js";
import { Maps } from "./maps.js";
import { Methods } from "./methods.js";
import { drawNotes, showSilences } from "./notes.js";
import { Outlook } from "./outlook.js";
import { Panel, Resource } from "./panel.js";
import { connectRewinding, showRewinding } from "./rewinding.js";
import { showSummary } from "./summary.js";
import { connectToolbar, showEventTypes, showToolbar } from "./toolbar.js";
import { isShownHere, showZones } from "./zones.js";

/** @import { Fmd } from "../charts/fmd.js" */
/** @import { TimelineContext } from "../charts/timeline.js" */
/** @import { Query, Url } from "../lib/api.js" */
/** @import { View } from "../lib/view.js" */
/** @import { Drawn, Links } from "./panel.js" */

const content = byId("content");

const panels = {
  now: new Panel("now", "b now, against its baseline"),
  activity: new Panel("activity", "Magnitudes, event rate and moment"),
  heatmap: new Panel("heatmap", "Stochastic PDF of b"),
  sliding: new Panel("sliding", "Sliding b and Mc"),
  pdf: new Panel("pdf", "PDF of b at one moment"),
  fmd: new Panel("fmd", "Frequency and magnitude"),
  events: new Panel("events", "Recent events", ["list"]),
  notes: new Panel("notes", "Notes", ["list"]),
  alerts: new Panel("alerts", "Alerts", ["list"]),
  depths: new Panel("depths", "Depth through time"),
};
const maps = new Maps(draw);
const methods = new Methods(draw);
const outlook = new Outlook(draw);
const resources = {
  /** @type {Resource<Api.Activity>} */
  activity: new Resource(draw),
  /** @type {Resource<Api.Activity>} */
  filtered: new Resource(draw),
  /** @type {Resource<Api.EventRow[]>} */
  events: new Resource(draw),
  /** @type {Resource<Api.Heatmap>} */
  heatmap: new Resource(draw),
  /** @type {Resource<Api.Curves>} */
  sliding: new Resource(draw),
  /** @type {Resource<Awaited<ReturnType<typeof loadPdfs>>>} */
  pdf: new Resource(draw),
  /** @type {Resource<Fmd>} */
  fmd: new Resource(draw),
  /** @type {Resource<Api.Note[]>} */
  notes: new Resource(draw),
  /** @type {Resource<Api.Alert[]>} */
  alerts: new Resource(draw),
  /** @type {Resource<Api.EventMap>} */
  map: new Resource(draw),
};
let view = readView();
/** @type {Api.Status | undefined} */
let status;
/** @type {Api.Alert[]} */
let firing = [];
/** @type {Api.Alert | null} */
let linked = null;
/** @type {XScale | undefined} */
let scale;
/** @type {unknown[]} */
let scaledTo = [];
let polls = 0;
/** The moment that `status` is of, as `momentKey` gives it. */
let shownMoment = "";

const momentKey = () => JSON.stringify(readPast());

/**
 * @param {string} kind
 * @param {Query} parameters
 * @returns {Links}
 */
function figures(kind, parameters) {
  /** @param {string} format */
  const link = (format) => [format.toUpperCase(), route("figure", { kind, format, ...parameters })];
  return Object.fromEntries(["png", "svg", "pdf"].map(link));
}

/**
 * The sliding window, if there was one.
 * @param {View} view
 * @param {Api.Status} status
 */
async function windowAt(view, status) {
  if (view.at == null) return status.end_time ? status : undefined;
  return (await getJson(route("curves", { end: iso(view.at + 1), points: 1 }))).rows[0];
}

/**
 * Only PDFs that exist are asked for.
 * @param {View} view
 * @param {Api.Status} status
 */
async function loadPdfs(view, status) {
  const stacked = view.at == null
    ? undefined
    : getJson(route("stochastic", { end: iso(view.at + 1), limit: 1 }));
  const [estimate, [stack] = []] = await Promise.all([windowAt(view, status), stacked]);
  const hasStack = view.at == null ? status.b_peak != null : stack != null;
  const seen = estimate && ("event" in estimate ? estimate.event : estimate.events_total);
  const count = seen ?? (view.at == null ? status.events_total : stack?.event ?? 0);
  /** @param {Api.Pdf["method"]} method */
  const pdfUrl = (method) => route("pdf", { method, at: pickedTime(view) });
  const urls = [
    // Of that very window: events may have come since the status that the caption quotes.
    estimate?.b != null ? route("pdf", { method: "sliding", at: estimate.end_time }) : null,
    hasStack ? pdfUrl("stochastic") : null,
    count >= FIRST_RECENT_PDF ? pdfUrl("recent") : null,
  ];
  // No row tells beforehand whether the recent windows gave a b.
  const [sliding, stochastic, recent] = await Promise.all(
    urls.map((url) => url ? getJson(url).catch(noneIfMissing) : null),
  );
  return { estimate, sliding, stochastic, recent, urls };
}

/**
 * @param {View} view
 * @param {Api.Status} status
 * @returns {Promise<Fmd>}
 */
async function loadFmd(view, status) {
  /** @type {Query} */
  let period = { ...periodOf(view), ...view.filter };
  if (view.fmd === "window") {
    const estimate = await windowAt(view, status);
    if (!estimate?.end_time) return { bins: [] };
    period = { start: estimate.start_time, end: iso(Date.parse(estimate.end_time) + 1) };
  }
  return { period, bins: await getJson(route("fmd", period)) };
}

function load() {
  const isTravelling = momentKey() !== shownMoment;
  content.setAttribute("aria-busy", String(isTravelling));
  if (isTravelling) return void dispatchEvent(new Event("travelled"));
  view = readView();
  if (linked?.id !== view.alert) linked = null;
  if (status && view.period === "opening") {
    [view.start, view.end] = openingPeriod(status, firing, linked);
  }
  showToolbar(view);
  if (!status) return;
  const [period, version] = [periodOf(view), dataVersion(status)];
  /**
   * @template T
   * @param {Panel} panel
   * @param {Resource<T>} resource
   * @param {Url<T>} url
   * @param {Links} more
   * @param {string | number} changes
   */
  const follow = (panel, resource, url, more, changes = version) => {
    resource.request(url, changes, () => getJson(url));
    panel.setDownloads({ JSON: url, ...more });
  };
  /** @param {"events" | "sliding" | "stochastic"} name */
  const csv = (name) =>
    route(name, { ...period, ...(name === "events" && view.filter), limit: "all", format: "csv" });
  const along = { ...period, axis: view.axis };
  const marked = { ...along, at: pickedTime(view) };
  const [chosen, filtered] = [{ ...period, ...view.filter }, isFiltered(view)];
  const { activity, events, depths, fmd } = panels;
  for (const panel of [activity, events, depths]) panel.filter = filterWords(view);
  fmd.filter = view.fmd === "period" ? filterWords(view) : "";
  // The axes come from all events, whatever the filter.
  const ofActivity = {
    "Events CSV": csv("events"),
    ...figures("activity", { ...marked, ...chosen }),
  };
  follow(activity, resources.activity, route("activity", along), ofActivity);
  if (filtered) {
    follow(activity, resources.filtered, route("activity", { ...along, ...chosen }), ofActivity);
  }
  for (const panel of [panels.now, panels.sliding]) {
    follow(panel, resources.sliding, route("curves", along), {
      CSV: csv("sliding"),
      ...figures("sliding", marked),
    });
  }
  follow(panels.events, resources.events, route("events", { ...chosen, limit: LISTED_EVENTS }), {
    CSV: csv("events"),
  });
  follow(panels.heatmap, resources.heatmap, route("heatmap", along), {
    "Peaks CSV": csv("stochastic"),
    ...figures("stochastic", marked),
  });
  // An alert can come, go or be acknowledged with no new event.
  follow(
    panels.alerts,
    resources.alerts,
    apiUrl("alerts", {
      volcano: volcanoId,
      ...period,
      ...pastQuery(readPast()),
      limit: MAX_ALERTS,
    }),
    {},
    polls,
  );
  follow(panels.notes, resources.notes, route("notes", {}), {}, polls);
  outlook.load(view, status);
  const [shown, known] = [view, status];
  resources.pdf.request(shownMoment + view.at, version, () => loadPdfs(shown, known));
  resources.fmd.request(
    shownMoment + JSON.stringify(view.fmd === "period" ? chosen : view.at),
    version,
    () => loadFmd(shown, known),
  );
  // The map is the server's slowest job, and must not hold up the timelines.
  const map = route("map", chosen);
  resources.map.request(
    map,
    version,
    () => resources.activity.settled.catch(() => {}).then(() => getJson(map)),
  );
  maps.load(view, version);
  methods.load(view, version);
  const ofMap = { JSON: map, "Events CSV": csv("events") };
  depths.setDownloads({ ...ofMap, ...figures("depths", { ...marked, ...chosen }) });
  maps.epicentres.setDownloads({
    ...ofMap,
    GeoJSON: route("events", { ...chosen, limit: "all", format: "geojson" }),
    ...figures("map", { ...chosen, colour: view.colour }),
  });
  draw();
}

function knownNotes() {
  const asOf = Date.parse(status?.rewound?.as_of ?? "");
  return resources.notes.data?.filter((note) => !(Date.parse(note.created_at) > asOf)) ?? [];
}

function drawTimelines() {
  const { activity } = resources;
  const [alerts, notes] = [resources.alerts.data?.filter(isShownHere) ?? [], knownNotes()];
  const noted = [...notes, ...activity.data?.nearby?.events.slice(-1) ?? []].map(({ time }) =>
    Date.parse(time)
  );
  const scaledFrom = [activity.data, noted.join()];
  if (!activity.outdated && scaledFrom.some((input, i) => input !== scaledTo[i])) {
    [scale, scaledTo] = [new XScale(view, activity.data?.events ?? [], noted), scaledFrom];
  }
  const [baseline, pending] = [status?.b_baseline ?? null, status?.history_pending];
  const inputs = [
    activity.data,
    view.at,
    baseline,
    pending,
    JSON.stringify([alerts, notes]),
  ];
  // Their shared axis comes from the activity, so they wait for it and fail with it.
  /**
   * @template T
   * @param {Panel} panel
   * @param {Resource<T>} own
   * @param {(data: T, node: HTMLElement, context: TimelineContext) => Drawn} paint
   */
  const show = (panel, { data, error, outdated }, paint) => {
    const resource = {
      data: activity.data && data,
      error: error ?? activity.error,
      outdated: outdated || activity.outdated,
    };
    panel.show(
      resource,
      inputs,
      (data, node) => scale ? paint(data, node, { scale, alerts, notes, at: view.at }) : {},
    );
  };
  /** @type {typeof show} */
  const showSeries = (panel, own, paint) =>
    show(panel, own, (...given) => {
      const drawn = paint(...given);
      return drawn.empty && pending ? { empty: "Nothing yet: still being computed." } : drawn;
    });
  showSeries(panels.now, resources.sliding, (...given) => drawNow(...given, baseline));
  showSeries(panels.heatmap, resources.heatmap, drawHeatmap);
  showSeries(panels.sliding, resources.sliding, drawSliding);
  show(panels.depths, resources.map, drawDepths);
  show(panels.activity, isFiltered(view) ? resources.filtered : activity, drawActivity);
  showEventTypes(view, activity.data?.event_types ?? []);
}

/** @returns {void} */
function draw() {
  const known = status;
  if (!known || momentKey() !== shownMoment) return;
  drawTimelines();
  showFiring(firing, linked, known);
  panels.events.show(resources.events, [], drawEvents);
  panels.notes.show(resources.notes, [], (_, node) => drawNotes(knownNotes(), node));
  outlook.draw(known);
  panels.alerts.show(
    resources.alerts,
    [],
    (all, node) => drawAlerts(all.filter(isShownHere), node),
  );
  maps.draw(view, resources.map, known);
  methods.draw();
  panels.pdf.show(resources.pdf, [], (data, node) => {
    const [sliding, stochastic, recent] = data.urls;
    /** @param {Api.Pdf | null} pdf */
    const picture = (pdf) =>
      pdf &&
      route("figure", { kind: "pdf", method: pdf.method, at: pickedTime(view), format: "svg" });
    panels.pdf.setDownloads({
      "Sliding JSON": sliding,
      "Stochastic JSON": stochastic,
      "Recent JSON": data.recent && recent,
      "Sliding SVG": picture(data.sliding),
      "Stochastic SVG": picture(data.stochastic),
      "Recent SVG": picture(data.recent),
    });
    return drawPdf(data, node);
  });
  panels.fmd.show(resources.fmd, [], (data, node) => {
    const { period } = data;
    panels.fmd.setDownloads(
      period
        ? {
          JSON: route("fmd", period),
          CSV: route("fmd", { ...period, format: "csv" }),
          ...figures("fmd", period),
        }
        : {},
    );
    return drawFmd(data, node);
  });
}

/** @type {Set<string>} */
const unknownAlerts = new Set();

/** @param {Api.Alert[]} firing */
async function linkedAlert(firing) {
  const id = readView().alert;
  if (!id || unknownAlerts.has(id) || readPast()) return null;
  const alert = firing.find((other) => other.id === id) ??
    await getJson(alertUrl(id), STATUS_TIMEOUT_MS).catch(noneIfMissing);
  if (alert && isShownHere(alert)) return alert;
  unknownAlerts.add(id);
  byId("unknown-alert").hidden = false;
  return null;
}

/**
 * @param {Api.Status} live
 * @param {Query} past With nothing in it, the present.
 */
async function loadMoment(live, past) {
  const isPast = Object.values(past).some(Boolean);
  const status = isPast ? await getJson(statusUrl(volcanoId, past)) : live;
  const url = apiUrl("alerts", { volcano: volcanoId, state: "firing", ...past });
  const timeout = isPast ? undefined : STATUS_TIMEOUT_MS;
  const firing = status.flags.length ? await getJson(url, timeout) : [];
  const whole = status.zone_of ? await getJson(statusUrl(status.zone_of, past), timeout) : status;
  return { status, whole, firing: firing.filter(isShownHere) };
}

async function refresh() {
  const [past, moment] = [readPast(), momentKey()];
  const live = await getAfresh(statusUrl(volcanoId), STATUS_TIMEOUT_MS);
  setTimezone(live.timezone);
  // The past holds still.
  if (!(status && past && moment === shownMoment)) {
    const found = await loadMoment(live, pastQuery(past));
    linked = await linkedAlert(found.firing);
    [status, firing, shownMoment, polls] = [found.status, found.firing, moment, polls + 1];
    stopClock(past?.time ?? null);
    showZones(found.whole);
  }
  content.hidden = false;
  showSummary(status, firing);
  showRewinding(status, live);
  showSilences(status.silences);
  showCredits([status]);
  load();
  if (polls === 1 && !past && !(await canAct())) fill(byId("no-token"), howToSetToken());
}

fill(byId("name"), volcanoId);
byId("annotate").addEventListener("click", annotate);
byId("silence").addEventListener("click", () => status && silence(status));
byId("bulletin").addEventListener("click", () => askForBulletin(view));
connectToolbar(() => scale);
connectRewinding();
addEventListener("viewchange", load);
for (const change of ["themechange", "resize"]) addEventListener(change, draw);
poll(refresh);
