// Numbers and times as text. Every time is UTC, unless it names another zone.
import { now } from "./api.js";

/** @import { Brief } from "./api.js" */

/** @typedef {string | number} Time ISO 8601, or milliseconds since 1970. */

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const NO_EVENTS = "No events in this period.";
const [EARLIEST, LATEST] = [Date.UTC(1000, 0), Date.UTC(9000, 0)];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/**
 * An exact half goes to the even digit, as in the sentences that the service writes.
 * @param {number | null | undefined} value
 */
export function fixed(value, digits = 2) {
  if (value == null) return "–";
  const evenAndHalf = Number.isInteger(value * 2 ** (digits + 1)) && // as every exact half is
    value.toFixed(digits + 30).match(/^(.*[02468])\.?50{29}$/);
  return evenAndHalf ? evenAndHalf[1] : value.toFixed(digits);
}

const THOUSANDS = new Intl.NumberFormat("en");
/** @param {number} value */
export const whole = (value) => THOUSANDS.format(Math.round(value));
/** @param {number} n @param {string} noun */
export const counted = (n, noun) => `${whole(n)} ${noun}${Math.round(n) === 1 ? "" : "s"}`;
/** @param {Pick<Api.SlidingRow, "b_low" | "b_high">} row */
export const interval = (row) => `${fixed(row.b_low)} to ${fixed(row.b_high)}`;
/** @param {Pick<Api.SlidingRow, "b_now_low" | "b_now_high">} row */
export const nowInterval = (row) => `${fixed(row.b_now_low)} to ${fixed(row.b_now_high)}`;

/**
 * Such as "−45%", or null.
 * @param {Brief} status
 */
export function change({ b_now, b_baseline }) {
  if (b_now == null || b_baseline == null) return null;
  const percent = Math.round(100 * (b_now / b_baseline - 1));
  return `${percent < 0 ? "−" : "+"}${Math.abs(percent)}%`;
}

/** @param {number | null} value */
export const magnitude = (value) => (value == null ? "–" : fixed(value).replace(/0$/, ""));
/** @param {number} perDay */
export const rate = (perDay) =>
  perDay >= 10 ? whole(perDay) : String(Number(perDay.toPrecision(2)));
/** @param {Brief} status */
export const usualRate = ({ background_per_day: usual }) =>
  usual == null ? "The usual rate is not known" : `Usually ${rate(usual)} a day`;
/** @param {Time} time */
export const iso = (time) => new Date(time).toISOString().replace(".000Z", "Z");

/** @param {number | null} time */
export const typedTime = (time) => time == null ? "" : iso(time).slice(0, 16).replace("T", " ");

/** @param {Time} time */
export function day(time) {
  const date = new Date(time);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

/** @param {Time} time */
export const minute = (time) => `${day(time)} ${iso(time).slice(11, 16)}`;

/** @type {Intl.DateTimeFormat | null} */
let localClock = null;

/** @param {string | null} timeZone The volcano's. */
export function setTimezone(timeZone) {
  const shown = /** @type {const} */ ({ day: "numeric", hour: "2-digit", minute: "2-digit" });
  try {
    localClock = timeZone
      ? new Intl.DateTimeFormat("en-GB", {
        timeZone,
        timeZoneName: "short",
        month: "numeric",
        ...shown,
      })
      : null;
  } catch {
    localClock = null; // a zone that is newer than the browser
  }
}

/**
 * Such as "15:04 EET", with the day if that is not UTC's. Empty where it is UTC.
 * @param {Time} time
 */
export function localTime(time) {
  const date = new Date(time);
  const parts = localClock?.formatToParts(date).map(({ type, value }) => [type, value]) ?? [];
  const { day, month, hour, minute, timeZoneName } = Object.fromEntries(parts);
  if (!parts.length || `${hour}:${minute}` === iso(time).slice(11, 16)) return "";
  const otherDay = Number(day) === date.getUTCDate() ? "" : `${Number(day)} ${MONTHS[month - 1]} `;
  return `${otherDay}${hour}:${minute} ${timeZoneName.replace(/^GMT(?=.)/, "UTC")}`;
}

/** @param {Time} time */
export const localBeside = (time) => localTime(time) && ` (${localTime(time)})`;
/** @param {Time} time */
export const bothTimes = (time) => `${minute(time)} UTC${localBeside(time)}`;

/** @param {number} ms */
export function duration(ms) {
  /** @type {[string, number][]} */
  const units = [
    ["year", 365.25 * DAY],
    ["day", DAY],
    ["hour", 3_600_000],
    ["minute", 60_000],
  ];
  const [unit, size] = units.find(([, size]) => ms >= 2 * size) ?? ["second", 1000];
  return counted(Math.floor(Math.max(ms, 0) / size), unit);
}

/** @param {string} time @param {number} now */
export const ago = (time, now) => `${duration(now - Date.parse(time))} ago`;
/** @param {Brief} status @param {number} now */
export const pollAge = ({ last_poll_time: time }, now) =>
  time ? `Last good poll ${ago(time, now)}` : "No good poll yet";

export const TIME_HELP = "Expected a time such as 2011-10-10 04:15, 10 Oct 2011 04:15 or 12h.";
/** @type {Record<string, number>} */
const UNITS = { m: MINUTE, min: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/**
 * Milliseconds, or null. As in the API, a time with no zone is UTC, whatever the browser's zone.
 * @param {string} given
 * @param {1 | -1} way Whether a bare "1h" lies ahead or behind.
 */
export function parseTime(given, way = -1) {
  const text = given.trim().replace(/\s*UTC\b.*$/i, "");
  const [, sign, count, unit] = text.match(/^([-+]?)(\d+(?:\.\d+)?) ?(min|[mhdw])$/) ?? [];
  const time = unit
    ? Math.floor(now() / MINUTE) * MINUTE +
      (sign ? Number(`${sign}1`) : way) * Number(count) * UNITS[unit]
    : fixedTime(text);
  return time >= EARLIEST && time < LATEST ? Math.round(time) : null;
}

/** @param {string} given */
function fixedTime(given) {
  if (/^-?\d{11,}$/.test(given)) return Number(given);
  const text = given
    .replace(/^(\d\d?) ([a-z]{3}) (\d{4})/i, (_, day, name, year) => {
      const month = MONTHS.findIndex((other) => other.toLowerCase() === name.toLowerCase()) + 1;
      return `${year}-${String(month).padStart(2, "0")}-${day.padStart(2, "0")}`;
    })
    .replace(" ", "T")
    .replace(/T\d\d$/, "$&:00");
  const date = text.match(/^\d{4}(-\d\d){0,2}(?=T|$)/)?.[0];
  // The browser would take 31 November for 1 December.
  if (!date || !new Date(date).toJSON()?.startsWith(date)) return NaN;
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
}

/**
 * @param {number} shown
 * @param {number} total
 * @param {string} noun
 */
export const sampleNote = (shown, total, noun) =>
  shown < total
    ? `${whole(shown)} of ${
      counted(total, noun)
    } are drawn, favouring the large and always with the largest.`
    : `${counted(total, noun)}.`;

/** @param {Api.EventMap} map */
export const locatedNote = ({ events, n_located, n_nearby }) =>
  sampleNote(events.length, n_located, "located event") +
  (n_nearby ? ` ${whole(n_nearby)} are nearby, outside the selection.` : "");
