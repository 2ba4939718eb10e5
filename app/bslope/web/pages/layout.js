// What every page has: the top bar, the footer, and a refresh that says when it fails.
import { errorMessage, HttpError, present, ROOT, urlOf } from "../lib/api.js";
import { fill, html } from "../lib/dom.js";
import { ago, iso, localBeside, minute } from "../lib/format.js";
import { setStored } from "../lib/storage.js";

/** @import { Brief } from "../lib/api.js" */

const REFRESH_MS = 3000;
const OFFLINE = "Offline · ";
export const STATUS_TIMEOUT_MS = 10_000;

const updated = html("span", { id: "updated" });
const banner = html("div", { id: "lost", role: "alert", hidden: "" });
const credits = html("p", { id: "credit" });

function switchTheme() {
  const { dataset } = document.documentElement;
  dataset.theme = dataset.theme === "dark" ? "light" : "dark";
  setStored("bslope-theme", dataset.theme);
  dispatchEvent(new Event("themechange"));
}

const logo = html("img", { src: urlOf("static/icon.svg"), alt: "" });
document.body.prepend(
  banner,
  html(
    "header",
    {},
    html("a", { href: ROOT.href, class: "brand", title: "All volcanoes" }, logo, "bslope"),
    updated,
    html("a", { href: urlOf("handover") }, "Handover"),
    html("a", { href: urlOf("docs"), class: "api" }, "API"),
    html("button", { id: "theme", title: "Light or dark", click: switchTheme }, "Theme"),
  ),
);
document.body.append(
  html(
    "footer",
    {},
    html(
      "p",
      {},
      "A flag reports a change in seismicity. It is not an eruption forecast or a volcano alert level, and the lack of one is not an all-clear.",
    ),
    credits,
  ),
);

/** @param {Brief[]} statuses */
export function showCredits(statuses) {
  const names = [...new Set(statuses.map((status) => status.credit))];
  fill(credits, names.length > 0 && `Earthquake data: ${names.join(" · ")}`);
}

/**
 * Runs `refresh` for as long as the page is open. Any failure marks the whole page as old.
 * @param {() => Promise<void>} refresh
 */
export async function poll(refresh) {
  let lastSuccess = null;
  for (;;) {
    // Begun first, so that a change of moment in the middle of a refresh is not missed.
    const rewound = new AbortController();
    const travelled = new Promise((resolve) =>
      addEventListener("travelled", resolve, { signal: rewound.signal })
    );
    try {
      await refresh();
      lastSuccess = iso(present());
      const local = html("span", {}, localBeside(lastSuccess));
      fill(updated, html("span", {}, "Updated "), `${lastSuccess.slice(11, 19)} UTC`, local);
      document.title = document.title.replace(OFFLINE, "");
      banner.hidden = true;
    } catch (error) {
      showFailure(error, lastSuccess);
    }
    document.body.classList.toggle("lost", !banner.hidden);
    await Promise.race([pause(), travelled]);
    rewound.abort();
  }
}

/** Cut short when a phone wakes or the network changes: the page may then be far out of date. */
function pause() {
  const over = new AbortController();
  return new Promise((resolve) => {
    setTimeout(resolve, REFRESH_MS);
    for (const change of ["visibilitychange", "online", "offline"]) {
      addEventListener(change, resolve, { signal: over.signal });
    }
    // The server may answer from a status that is a tenth of a second old.
    addEventListener("acted", () => setTimeout(resolve, 150), { signal: over.signal });
  }).finally(() => over.abort());
}

/** @param {unknown} error @param {string | null} since */
function showFailure(error, since) {
  const refused = error instanceof HttpError && error.status < 500;
  const age = since &&
    ` This page is as of ${minute(since)} UTC, ${ago(since, present())}, and will miss new alerts.`;
  const heading = html("strong", {}, refused ? "Not available. " : "Lost the server. ");
  fill(banner, heading, errorMessage(error), age, " Trying again.");
  banner.hidden = false;
  document.title = OFFLINE + document.title.replace(OFFLINE, "");
  if (!(error instanceof HttpError)) console.warn(error);
}
