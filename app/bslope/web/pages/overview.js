// The page of all volcanoes.
import { Sparkline } from "../charts/sparkline.js";
import { apiUrl, BRIEFS_URL, getJson, now, pageUrl } from "../lib/api.js";
import { byId, fill, html, inputById, small } from "../lib/dom.js";
import {
  ago,
  change,
  fixed,
  magnitude,
  nowInterval,
  pollAge,
  usualRate,
  whole,
} from "../lib/format.js";
import {
  chip,
  lastCall,
  LEVELS,
  stateChips,
  trendLabel,
  withZones,
  worstFirst,
} from "../lib/status.js";
import { poll, showCredits, STATUS_TIMEOUT_MS } from "./layout.js";

/** @import { Brief } from "../lib/api.js" */
/** @import { Level } from "../lib/status.js" */

/**
 * A volcano counts in each that holds for it: a broken feed is broken even under a flag.
 * @type {Record<string, { words: string, level: Level, holds: (status: Brief) => boolean }>}
 */
const TALLIES = {
  critical: { words: "critical", level: "firing", holds: (s) => s.severity === "critical" },
  flagged: { words: "flagged", level: "firing", holds: (s) => s.state === "firing" },
  unseen: { words: "to acknowledge", level: "firing", holds: (s) => unseen(s).length > 0 },
  broken: {
    words: "not current",
    level: "stale",
    holds: (s) => s.notices.some(({ level }) => level === "stale"),
  },
  blind: { words: "cannot be judged", level: "blind", holds: (s) => s.state === "blind" },
  calm: { words: "without flags", level: "calm", holds: (s) => s.state === "calm" },
};
/** @type {Map<string, ReturnType<typeof newRow>>} */
const rows = new Map();
const filter = inputById("filter");
/** @type {Brief[]} */
let statuses = [];
/** @type {Map<string, Api.Alert[]>} */
let firing = new Map();

/** @param {Brief} status */
const alertsOf = (status) => withZones(status).flatMap(({ id }) => firing.get(id) ?? []);
/** @param {Brief} status */
const unseen = (status) => alertsOf(status).filter((alert) => !alert.acknowledged_at);
/** @param {Brief} status @param {string} tally */
const countsIn = (status, tally) =>
  (tally === "calm" || tally === "blind" ? [worstPart(status)] : withZones(status)).some(
    TALLIES[tally].holds,
  );
/** @param {Brief} status */
const worstPart = (status) =>
  withZones(status).toSorted((a, b) => LEVELS.indexOf(a.state) - LEVELS.indexOf(b.state))[0];

/** @param {Brief} status */
function newRow(status) {
  const kinds = ["name", "chips", "last-day", "value", "age", "situation"];
  const [name, state, lastDay, value, age, words] = kinds.map((kind) =>
    html("div", { class: kind })
  );
  const trend = new Sparkline(status);
  const node = html(
    "li",
    { class: status.zone_of ? "row zone" : "row", "data-id": status.id },
    [name, state, lastDay, value, trend.node, age, words],
  );
  return { node, name, state, value, trend, lastDay, age, words };
}

/** @param {Brief} status */
function showRow(status) {
  const row = rows.get(status.id) ?? newRow(status);
  rows.set(status.id, row);
  const alerts = alertsOf(status);
  const seen = String(alerts.length > 0 && !unseen(status).length);
  Object.assign(row.node.dataset, { level: status.state, severity: status.severity ?? "", seen });
  const [news] = alerts.map(lastCall).sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  const link = html("a", { href: pageUrl(status.id) }, status.name);
  fill(row.name, link, small(news && `News ${ago(news.time, now())}: ${news.title}`));
  fill(row.state, stateChips(status, alerts));
  fill(
    row.value,
    html("strong", {}, fixed(status.b_now)),
    html("span", {}, status.b_now == null ? "no estimate" : nowInterval(status)),
    small(change(status) && `${change(status)} on the baseline, ${fixed(status.b_baseline)}`),
  );
  fill(row.words, html("strong", { title: status.situation }, `${status.headline}.`));
  const largest = status.largest_magnitude_24h;
  fill(
    row.lastDay,
    html("strong", {}, whole(status.events_24h)),
    trendLabel(status),
    small(largest != null && `Up to M ${magnitude(largest)}. `, usualRate(status)),
    status.nearby &&
      small(
        html("b", {}, `Nearby: ${whole(status.nearby.events_24h)} `),
        trendLabel(status.nearby),
      ),
  );
  fill(
    row.age,
    html(
      "span",
      {},
      status.last_event_time ? `Last event ${ago(status.last_event_time, now())}` : "No events",
    ),
    small(pollAge(status, now())),
  );
  row.trend.follow(status);
  return row.node;
}

function show() {
  const wanted = filter.value.trim().toLowerCase();
  const chosen = new URLSearchParams(location.search).get("show") ?? "";
  const tally = Object.hasOwn(TALLIES, chosen) ? chosen : null;
  const shown = statuses.filter((status) => !tally || countsIn(status, tally)).flatMap(withZones)
    .filter(({ id, name }) => `${id} ${name}`.toLowerCase().includes(wanted));
  const [list, nodes] = [byId("volcanoes"), shown.map(showRow)];
  if (nodes.length !== list.children.length || nodes.some((node, i) => node !== list.children[i])) {
    list.replaceChildren(...nodes);
  }
  fill(
    byId("nothing"),
    !shown.length && (wanted || tally ? "No volcano matches." : "No volcano is watched."),
  );

  const buttons = Object.entries(TALLIES).map(([name, { words, level }]) => {
    const count = statuses.filter((status) => countsIn(status, name)).length;
    const click = () => choose("show", name === tally ? "" : name);
    const label = chip(level, `${count} ${words}`, null, name === "critical" ? name : null);
    const isShown = count > 0 || name === tally;
    return isShown && html("button", { click, "aria-pressed": String(name === tally) }, label);
  });
  fill(byId("tally"), buttons);
  const flagged = statuses.filter((s) => countsIn(s, "flagged") || countsIn(s, "broken")).length;
  document.title = `${flagged ? `(${flagged}) ` : ""}Volcanoes · bslope`;
}

/** @param {string} name @param {string} value */
function choose(name, value) {
  const url = new URL(location.href);
  if (value) url.searchParams.set(name, value);
  else url.searchParams.delete(name);
  history.replaceState(null, "", url);
  show();
}

filter.value = new URLSearchParams(location.search).get("name") ?? "";
filter.addEventListener("input", () => choose("name", filter.value));

poll(async () => {
  const [found, alerts] = await Promise.all([
    getJson(BRIEFS_URL, STATUS_TIMEOUT_MS),
    getJson(apiUrl("alerts", { state: "firing" }), STATUS_TIMEOUT_MS),
  ]);
  [statuses, firing] = [worstFirst(found, alerts), new Map()];
  for (const alert of alerts) {
    firing.set(alert.volcano, [...firing.get(alert.volcano) ?? [], alert]);
  }
  showCredits(statuses);
  show();
});
