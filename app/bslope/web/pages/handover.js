// What the next shift needs to know: what is still open, and what happened since a time.
import { apiUrl, BRIEFS_URL, getJson, now, pageUrl, urlOf } from "../lib/api.js";
import { byId, compact, fill, html, inputById, small } from "../lib/dom.js";
import {
  DAY,
  iso,
  localTime,
  minute,
  parseTime,
  setTimezone,
  TIME_HELP,
  typedTime,
} from "../lib/format.js";
import { acknowledgementText, ruleName, silenceText, withZones } from "../lib/status.js";
import { poll, showCredits, STATUS_TIMEOUT_MS } from "./layout.js";

/** @import { Brief } from "../lib/api.js" */

const MOST_ENTRIES = 1000;
/** @type {Record<Api.JournalEntry["action"], string>} */
const ACTIONS = {
  fired: "fired",
  updated: "updated",
  ended: "ended",
  acknowledged: "acknowledged",
  silenced: "silenced",
  silence_ended: "silence ended",
  noted: "noted",
  note_removed: "note removed",
};

const input = inputById("since");
let since = parseTime(new URLSearchParams(location.search).get("since") ?? "") ?? now() - DAY;
/** @type {Map<string, Brief>} */
let volcanoes = new Map();

/**
 * @param {string | null} time
 * @param {string} volcano
 * @param {string | null} alert
 * @param {string} what
 * @param {string} text
 */
function line(time, volcano, alert, what, text) {
  const link = html(
    "a",
    { href: pageUrl(volcano, { alert }) },
    volcanoes.get(volcano)?.name ?? volcano,
  );
  setTimezone(volcanoes.get(volcano)?.timezone ?? null);
  const when = small(time ? minute(time) : "Now", time && html("div", {}, localTime(time)));
  setTimezone(null); // the next line's words may be of another volcano
  return html("li", {}, when, link, html("strong", {}, what), html("p", {}, text));
}

/** @param {Api.JournalEntry} entry */
function entryLine({ time, volcano, alert_id, rule, action, by, text }) {
  const what = compact([rule && ruleName(rule), ACTIONS[action], by && `by ${by}`]).join(" ");
  return line(
    time,
    volcano,
    alert_id,
    what,
    action === "acknowledged" && text ? `“${text}”` : text,
  );
}

/** @param {Api.Alert} alert */
function firingLine(alert) {
  const seen = alert.acknowledged_at ? "acknowledged" : "not acknowledged";
  const text = compact([
    alert.present && `Now: ${alert.present}`,
    `It said then: ${alert.summary}`,
    alert.caution,
    ...alert.acknowledgements.map(acknowledgementText),
  ]).join("\n");
  return line(
    alert.fired_at,
    alert.volcano,
    alert.id,
    `${ruleName(alert.rule)}, ${alert.severity}, ${seen}`,
    text,
  );
}

/**
 * A failure is no alert until the data are stale, but the next shift inherits it.
 * @param {Brief} status
 */
function failureLines({ id, last_poll_time, source_error, job_error }) {
  const polled = last_poll_time
    ? "The time is that of the last good poll."
    : "No poll has succeeded.";
  return compact([
    source_error && line(last_poll_time, id, null, "Source failing", `${source_error}\n${polled}`),
    job_error && line(null, id, null, "Service failing", job_error),
  ]);
}

/** @param {string} text */
const remark = (text) => html("li", { class: "muted" }, text);

async function refresh() {
  const [statuses, firing, silences, entries] = await Promise.all([
    getJson(BRIEFS_URL, STATUS_TIMEOUT_MS),
    getJson(apiUrl("alerts", { state: "firing" }), STATUS_TIMEOUT_MS),
    getJson(apiUrl("silences"), STATUS_TIMEOUT_MS),
    getJson(apiUrl("handover", { since: iso(since), limit: MOST_ENTRIES }), STATUS_TIMEOUT_MS),
  ]);
  volcanoes = new Map(statuses.flatMap(withZones).map((status) => [status.id, status]));
  showCredits(statuses);
  const open = [
    ...firing.toReversed().map(firingLine),
    ...statuses.flatMap(failureLines),
    ...silences.map((silence) =>
      line(silence.created_at, silence.volcano, null, "Silenced", silenceText(silence))
    ),
  ];
  fill(byId("open"), open, !open.length && remark("Nothing is firing, failing or silenced."));
  fill(
    byId("journal"),
    entries.toReversed().map(entryLine),
    !entries.length && remark("Nothing in that time."),
    entries.length === MOST_ENTRIES && remark("Earlier entries are left out."),
  );
}

input.value = typedTime(since);
input.addEventListener("change", () => {
  const time = parseTime(input.value);
  input.setCustomValidity(time == null ? TIME_HELP : "");
  if (!input.reportValidity() || time == null) return;
  since = time;
  history.replaceState(null, "", urlOf("handover", { since: iso(since) }));
  dispatchEvent(new Event("acted"));
});
poll(refresh);
