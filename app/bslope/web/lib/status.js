// Words and marks for a status. The server alone decides a volcano's state.
import { html } from "./dom.js";
import { bothTimes, minute } from "./format.js";
import { REASONS } from "./reasons.js";
import { BUILT_IN } from "./rules.js";

/** @import { Brief } from "./api.js" */

/** @typedef {Api.Status | Api.SlidingRow | Api.PeriodEstimate} Estimate */
/** @typedef {Brief["state"]} Level */
/** @typedef {{ level: Level, label: string, note?: string | null, rule?: string, zone?: string | null, severity?: Brief["severity"] }} Indicator */

/** @type {Record<string, [glyph: string, symbol: string]>} */
const MARKS = {
  b_drop: ["▼", "triangle-down"],
  b_rise: ["▲", "triangle-up"],
  mode_switch: ["◆", "diamond"],
  multimodal: ["■", "square"],
  swarm: ["●", "circle"],
  large_event: ["★", "star"],
  nearby: ["◎", "circle-open-dot"],
  no_events: ["○", "circle-open"],
  stale: ["✕", "x"],
  data_loss: ["✚", "cross"],
  bad_data: ["◇", "diamond-open"],
};
/** @param {string} rule */
const marksOf = (rule) => (Object.hasOwn(MARKS, rule) ? MARKS[rule] : ["⬢", "hexagon"]);
/** @param {string} rule */
export const symbolOf = (rule) => marksOf(rule)[1];
/**
 * An observatory's own rule goes by its own name.
 * @param {string} rule
 */
export const labelOf = (rule) => BUILT_IN[rule]?.label ?? rule;

/** @type {Record<Api.Note["kind"], string>} */
export const NOTE_KINDS = {
  eruption: "Eruption",
  network_change: "Network change",
  remark: "Remark",
};

/** @param {Api.Note} note */
export const noteTitle = ({ kind, time, end_time: end }) =>
  `${NOTE_KINDS[kind]}, ${bothTimes(time)}${end ? ` to ${bothTimes(end)}` : ""}`;

/** @param {Api.Silence} silence */
export const silenceText = ({ rule, critical, until, created_by: by, reason }) =>
  `${rule ? labelOf(rule) : "Every rule but those about the data"}${
    critical ? ", critical alerts too" : ""
  }, until ${minute(until)} UTC, by ${by}: ${reason}`;

/** @param {Api.Acknowledgement} acknowledgement */
export const acknowledgementText = ({ time, by, remark }) =>
  `Acknowledged ${bothTimes(time)} by ${by || "someone unnamed"}${remark ? `: “${remark}”` : "."}`;

/** @param {string} rule */
export const ruleName = (rule) => `${marksOf(rule)[0]} ${labelOf(rule)}`;
/** @param {Estimate} estimate */
export const reasonsText = (estimate) =>
  estimate.reasons.map((code) => REASONS[code] ?? code).join("; ");

/**
 * Worst first.
 * @type {Level[]}
 */
export const LEVELS = ["firing", "stale", "blind", "calm"];
const SEVERITIES = ["critical", "warning", "info"];
/** @param {string} rule */
export const firingLevel = (rule) => (BUILT_IN[rule]?.aboutData ? "stale" : "firing");

/** @type {Record<string, string>} */
const CONDITIONS = {
  job_failing: "Service failing",
  source_failing: "Source failing",
  data_in_doubt: "Data in doubt",
  ended: "No longer watched",
  no_b: "Insufficient data",
  backfilling: "Backfilling",
  learning: "Still learning",
  cannot_judge: "Cannot judge b",
  b_rules_off: "b rules off",
  not_polled: "Not polled yet",
};

/**
 * The server's notices with their labels, worst first.
 * @param {Brief} status
 * @returns {Indicator[]}
 */
export function indicators({ notices, state }) {
  if (!notices.length) return [{ level: state, label: "No flags" }];
  return notices.map(({ code, level, note, severity, zone }) => {
    if (!severity) return { level, note, label: CONDITIONS[code] ?? ruleName(code) };
    const where = zone ? ` in ${zone.split(".")[1]}` : "";
    const label = ruleName(code) + where + (severity === "critical" ? ", critical" : "");
    return { level, note, label, severity, rule: code, zone };
  });
}

/**
 * @param {Level | "past" | "simulated" | "silenced" | "seen"} level
 * @param {string} label
 * @param {string | null} [title]
 * @param {Brief["severity"]} [severity]
 */
export const chip = (level, label, title, severity) =>
  html("span", {
    class: `chip ${level}`,
    ...(title && { title }),
    ...(severity && { "data-severity": severity }),
  }, label);

/**
 * A flag is hollow once all its alerts are acknowledged.
 * @param {Brief} status
 * @param {Api.Alert[]} firing
 */
export const stateChips = (status, firing = []) => [
  ...indicators(status).map(({ level, label, note, severity, rule, zone }) => {
    const own = firing.filter((a) => a.rule === rule && a.volcano === (zone ?? status.id));
    const isSeen = own.length > 0 && own.every((alert) => alert.acknowledged_at);
    return chip(isSeen ? "seen" : level, isSeen ? `${label} ✓` : label, note, severity);
  }),
  status.silences.length > 0 &&
  chip("silenced", "Silenced", status.silences.map(silenceText).join("\n")),
  status.simulated && chip("simulated", "Simulated", "These are not real earthquakes."),
];

const ARROWS = { rising: "↗", steady: "→", falling: "↘" };

/** @param {Pick<Brief, "trend">} status */
export const trendLabel = ({ trend }) =>
  trend && html("span", { class: "rate-trend", "data-trend": trend }, `${ARROWS[trend]} ${trend}`);

/** @param {Estimate} estimate */
export const qualityLabel = (estimate) =>
  html(
    "span",
    { class: `quality ${estimate.quality}`, title: reasonsText(estimate) },
    estimate.quality,
  );

/**
 * Whether what is recorded for one id holds for another: it is the same, or a zone of it.
 * @param {string} owner
 * @param {string} id
 */
export const holdsFor = (owner, id) => `${id}.`.startsWith(`${owner}.`);

/**
 * As the server decides it.
 * @param {Api.Silence} silence
 * @param {Api.Alert} alert
 */
export function covers({ volcano, rule, critical, critical_before }, alert) {
  if (!holdsFor(volcano, alert.volcano) || (rule ?? alert.rule) !== alert.rule) return false;
  if (BUILT_IN[alert.rule]?.aboutData) return rule != null;
  return alert.severity !== "critical" || critical || critical_before.includes(alert.id);
}

/** @type {<S extends { zones: S[] }>(status: S) => S[]} */
export const withZones = (status) => [status, ...status.zones];

/** @param {Brief} status */
const rankOf = ({ state, severity }) =>
  severity ? SEVERITIES.indexOf(severity) : SEVERITIES.length + LEVELS.indexOf(state);

/**
 * What last called somebody: the firing, or an update.
 * @param {Api.Alert} alert
 */
export function lastCall(alert) {
  const update = alert.updates.findLast(({ kind }) => kind !== "summary" && kind !== "waning");
  return { time: update?.time ?? alert.fired_at, title: (update ?? alert).title };
}

/** @param {Api.Alert} a @param {Api.Alert} b */
export const gravestFirst = (a, b) =>
  SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
  Date.parse(lastCall(b).time) - Date.parse(lastCall(a).time);

/**
 * By severity, and then by the newest call. A volcano ranks with the worst of its zones.
 * @param {Brief[]} statuses
 * @param {Api.Alert[]} firing
 */
export function worstFirst(statuses, firing) {
  /** @type {Map<string, number>} */
  const news = new Map();
  for (const alert of firing) {
    const [id] = alert.volcano.split(".");
    news.set(id, Math.max(news.get(id) ?? 0, Date.parse(lastCall(alert).time)));
  }
  const ranked = statuses.map((status) => ({
    status,
    rank: Math.min(...withZones(status).map(rankOf)),
    news: news.get(status.id) ?? 0,
  }));
  ranked.sort((a, b) =>
    a.rank - b.rank || b.news - a.news || a.status.name.localeCompare(b.status.name)
  );
  return ranked.map(({ status }) => status);
}

/**
 * Changes whenever the stored events or series may have.
 * @param {Brief} status
 */
export const dataVersion = (status) =>
  [status.computed_at, status.events_total, status.history_pending, status.settings_hash].join();
