// Numbers and times as text. Every time is UTC.

/** @typedef {string | number} Time ISO 8601, or milliseconds since 1970. */

export const DAY = 86_400_000;
const [EARLIEST, LATEST] = [Date.UTC(1000, 0), Date.UTC(9000, 0)];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/**
 * An exact half goes to the even digit, as in the sentences that the service writes.
 * @param {number | null | undefined} value
 */
export function fixed(value, digits = 2) {
  if (value == null) return "–";
  const evenAndHalf = value.toFixed(digits + 30).match(/^(.*[02468])\.?50{29}$/);
  return evenAndHalf ? evenAndHalf[1] : value.toFixed(digits);
}

/** @param {number} value */
export const whole = (value) => Math.round(value).toLocaleString("en");
/** @param {number} n @param {string} noun */
export const counted = (n, noun) => `${whole(n)} ${noun}${Math.round(n) === 1 ? "" : "s"}`;
/** @param {Pick<Api.SlidingRow, "b_low" | "b_high">} row */
export const interval = (row) => `${fixed(row.b_low)} to ${fixed(row.b_high)}`;
/** @param {Pick<Api.SlidingRow, "b_now_low" | "b_now_high">} row */
export const nowInterval = (row) => `${fixed(row.b_now_low)} to ${fixed(row.b_now_high)}`;

/**
 * Such as "−45%", or null.
 * @param {Api.Status} status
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
/** @param {Api.Status} status */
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
/** @param {Api.Status} status @param {number} now */
export const pollAge = ({ last_poll_time: time }, now) =>
  time ? `Last good poll ${ago(time, now)}` : "No good poll yet";

/**
 * Milliseconds, or null. As in the API, a time with no zone is UTC, whatever the browser's zone.
 * @param {string} given
 */
export function parseTime(given) {
  const text = given
    .trim()
    .replace(" ", "T")
    .replace(/T\d\d$/, "$&:00");
  let time = NaN;
  if (/^-?\d{11,}$/.test(text)) time = Number(text);
  else if (/^\d{4}(-\d\d){0,2}(T|$)/.test(text)) {
    time = Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  }
  return time >= EARLIEST && time < LATEST ? time : null;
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
