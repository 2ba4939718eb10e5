"""The list of volcanoes, in a browser."""

import re
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bslope.times import iso, utc_now
from tests.web.conftest import HOSTILE


def test_only_a_watched_volcano_looks_calm_and_the_worst_come_first(tab, service):
    page = tab.open("/")
    rows = {name: page.locator(f"[data-id={name}]") for name in ("steady", "live", "made-up")}
    for name, words in {
        "missing": "Stale",
        "empty": "Insufficient data",
        "sparse": "Insufficient data",
        "young": "Still learning",
    }.items():
        row = page.locator(f"[data-id={name}]")
        expect(row).to_contain_text(words)
        expect(row.locator(".calm")).to_have_count(0)
    levels = page.locator("li.row").evaluate_all("rows => rows.map(row => row.dataset.level)")
    assert levels == sorted(levels, key={"firing": 0, "stale": 0, "blind": 1, "calm": 2}.get)

    status = service.status("steady")
    expect(rows["steady"].locator(".chip")).to_have_text(["No flags"])
    assert (
        abs(float(rows["steady"].locator(".value strong").inner_text()) - status["b_now"]) < 0.006
    )
    expect(rows["steady"]).to_contain_text("in the last 24 hours")
    expect(rows["steady"].locator(".trend .line")).to_be_visible()
    expect(rows["made-up"]).to_contain_text("Simulated")
    expect(rows["live"].locator("a")).to_have_text(HOSTILE)
    expect(page.locator("footer")).to_contain_text("not an eruption forecast")
    expect(page.locator("footer")).to_contain_text(status["credit"])

    page.fill("#filter", "stea")
    expect(page.locator("li.row")).to_have_count(1)
    assert tab.query == {"name": "stea"}


def test_a_page_rounds_as_the_service_does_and_reads_times_as_it_writes_them(tab):
    values = [1.125, 1.375, -0.125, 0.625, 1.005, 1.015, 2.5, 3.5, 10.25, 0.995, 1.1250001, 0]
    shown = tab.open("/").evaluate(
        """async (values) => {
            const { fixed } = await import("./static/lib/format.js");
            return values.map((value) => [0, 1, 2].map((digits) => fixed(value, digits)));
        }""",
        values,
    )
    assert shown == [[f"{value:.{digits}f}" for digits in range(3)] for value in values]
    typed = ["4 Feb 2025 13:04 UTC (15:04 EET)", "2025-02-04 13:04", "2025-11-31", "31 Nov 2025"]
    *times, hour_ago, local = tab.page.evaluate(
        """async (typed) => {
            const { localTime, parseTime, setTimezone } = await import("./static/lib/format.js");
            setTimezone("Europe/Athens");
            const times = typed.map((text) => parseTime(text));
            return [...times, Date.now() - parseTime("1h"), localTime("2025-02-04T23:04Z")];
        }""",
        typed,
    )
    assert times == [1738674240000] * 2 + [None] * 2 and local == "5 Feb 01:04 EET"
    assert hour_ago / 60_000 == pytest.approx(60.5, abs=1)


def test_a_phone_shows_the_gravest_and_newest_first_and_tallies_lead_to_them(new_tab, service):
    def status(name, severity, *codes):
        levels = {"swarm": "firing", "ended": "blind", "source_failing": "stale"}
        notices = [
            {"code": c, "level": levels[c], "severity": severity if c == "swarm" else None}
            for c in codes
        ]
        shown = {"id": name, "name": name, "severity": severity, "state": notices[0]["level"]}
        return service.status("steady") | shown | {"notices": notices}

    def alert(name, days_ago, seen=None):
        fired = {"fired_at": iso(utc_now() - timedelta(days_ago)), "acknowledged_at": seen}
        return {"volcano": name, "rule": "swarm", "title": "swarm", "updates": []} | fired

    statuses = [
        status("ended", None, "ended"),
        status("failing", None, "source_failing"),
        status("aged", "warning", "swarm", "source_failing"),
        status("new", "warning", "swarm"),
        status("grave", "critical", "swarm"),
    ]
    alerts = [alert("aged", 40, "2020-01-01"), alert("new", 0.01), alert("grave", 5)]
    tab = new_tab(viewport={"width": 390, "height": 740}, has_touch=True, is_mobile=True)
    tab.page.route("**/v1/volcanoes?*", lambda route: route.fulfill(json=statuses))
    tab.page.route("**/v1/alerts?*", lambda route: route.fulfill(json=alerts))
    page = tab.open("/")
    expect(page.locator("li a")).to_have_text(["grave", "new", "aged", "failing", "ended"])
    expect(page.locator("[data-id=aged] .chip")).to_have_text(["● Swarm ✓", "Source failing"])
    expect(page.locator("[data-id=aged] .situation")).to_be_in_viewport(ratio=1)
    colours = page.locator("li .chip:first-child").evaluate_all(
        "chips => chips.map(chip => getComputedStyle(chip).backgroundColor)"
    )
    assert len(set(colours[:4])) == 4
    page.get_by_role("button", name="2 not current").tap()
    expect(page.locator("li a")).to_have_text(["aged", "failing"])
    assert tab.query == {"show": "broken"}


def test_trends_of_500_volcanoes_are_asked_for_a_few_at_a_time_and_only_in_view(tab, service):
    calm, waiting = service.status("steady"), []
    statuses = [calm | {"id": f"v{i}", "name": f"V{i:03}"} for i in range(500)]
    tab.page.route("**/v1/volcanoes?*", lambda route: route.fulfill(json=statuses))
    tab.page.route("**/curves?*", lambda route: waiting.append(route))
    page = tab.open("/")
    expect(page.locator("li.row")).to_have_count(500)
    while not page.locator("[data-id=v6] .trend").inner_text():
        assert len(waiting) <= 3
        if waiting:
            waiting.pop(0).fulfill(json={"rows": []})
    assert sum(urlsplit(url).path.endswith("/curves") for url in tab.requests) < 20


def test_a_lost_server_is_announced_until_it_is_back(tab):
    page = tab.open("/")
    tab.context.set_offline(True)
    expect(page.locator("#lost")).to_contain_text("Lost the server")
    expect(page.locator("li .chip.calm").first).to_have_css("text-decoration-line", "line-through")
    assert page.title().startswith("Offline")
    tab.context.set_offline(False)
    expect(page.locator("#lost")).to_be_hidden()
    assert not page.title().startswith("Offline")
    page = tab.open("/handover")
    tab.context.set_offline(True)
    expect(page).to_have_title(re.compile("^Offline"))
    tab.context.set_offline(False)
    expect(page).not_to_have_title(re.compile("^Offline"))
    tab.errors = [error for error in tab.errors if "ERR_INTERNET_DISCONNECTED" not in error]
