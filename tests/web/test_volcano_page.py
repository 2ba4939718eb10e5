"""The page of one volcano, in a browser."""

import re
import shlex
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from bslope.times import iso, parse_time
from testkit.catalogues import write_catalogue
from testkit.service import wait_for
from tests.plots.support import words
from tests.web.browsing import TIMELINES
from tests.web.conftest import HOSTILE, PHONE

STEADY = "/v1/volcanoes/steady"


def shared_range(tab):
    ranges = [tab.chart(panel, "chart.layout.xaxis.range") for panel in TIMELINES]
    assert ranges == [ranges[0]] * len(TIMELINES)
    assert len({tab.spot(panel, 1)[0] for panel in TIMELINES}) == 1
    return ranges[0]


def test_the_status_does_not_wait_for_plotly_nor_the_first_charts_for_the_rest(tab):
    held = []
    tab.page.route("**/plotly.min.js", lambda route: held.append(route))
    tab.page.route("**/map?*", lambda route: held.append(route))
    tab.page.goto(f"{tab.root}/volcano/steady", wait_until="commit")
    expect(tab.page.locator("#situation")).to_contain_text("in the last 24 hours")
    held.pop(0).continue_()
    expect(tab.page.locator("#now .js-line").first).to_be_visible()
    expect(tab.page.locator("#map")).to_have_attribute("aria-busy", "true")
    tab.page.unroute_all()


def test_charts_are_drawn_zoom_together_and_offer_their_data(tab, service, catalogues):
    page = tab.open("/volcano/steady?days=all")
    expect(page.locator("#heatmap .hm image")).to_be_visible()
    for panel in ("sliding", "pdf", "fmd"):
        assert page.locator(f"#{panel} .scatterlayer .js-line").count() >= 2
    assert page.locator("#activity .subplot.xy .scatterlayer .point").count() == 1900
    assert page.locator("#map .scatterlayer .point").count() == 2 * 1900 + 1
    for method in ("MaxC", "GFT", "BVS"):
        expect(page.locator("#fmd .chart")).to_contain_text(method)
    status = service.status("steady")
    expect(page.locator("#assessment")).to_have_text(status["assessment"])
    expect(page.locator("#situation strong")).to_contain_text("in the last 24 hours")
    ids = page.evaluate("[...document.querySelectorAll('[id]:not(svg *)')].map(node => node.id)")
    assert len(ids) == len(set(ids))
    assert tab.trace("now", "b now")["y"][-2] == status["b_now"]
    assert tab.trace("now", "baseline")["y"] == [status["b_baseline"]] * 2
    lag = status["b_peak_lag_events"]
    expect(page.locator("#b-peak")).to_contain_text(f"Lags by {lag} events")
    assert tab.chart("heatmap", "chart.data[0].z.filter(p => p[0] === null).length") == 1

    first, last = map(parse_time, shared_range(tab))
    with tab.changing_view():
        tab.drag("sliding", 0.9, 0.97)
    start, end = (parse_time(tab.query[name]) for name in ("start", "end"))
    assert (start - first) / (last - first) == pytest.approx(0.9, abs=0.003)
    assert [parse_time(x) for x in shared_range(tab)] == [start, end]
    numbers = [n for n, event in enumerate(catalogues["steady"], 1) if start <= event.time < end]
    assert len(tab.trace("activity", "magnitudes")["x"]) == len(numbers)

    with tab.changing_view():
        page.get_by_role("button", name="Event number").click()
    assert shared_range(tab) == [numbers[0], numbers[-1]]
    with tab.changing_view():
        page.get_by_role("button", name="Zoom in").click()
    low, high = shared_range(tab)
    assert high - low == pytest.approx(len(numbers) / 3, abs=3)
    assert high + low == pytest.approx(numbers[0] + numbers[-1], abs=3)
    with tab.changing_view():
        page.go_back()

    for panel in (*TIMELINES, "pdf", "fmd", "map", "events", "alerts"):
        program, *_, url = shlex.split(page.locator(f"#{panel} code").text_content())
        assert program == "curl" and service.http.get(url).is_success
        assert page.locator(f"#{panel} .downloads a").first.get_attribute("href") == url
    for link in page.locator(".downloads a", has_text="CSV").all():
        assert service.http.get(link.get_attribute("href")).text.startswith(("time,", "magnitude,"))
    for link in page.locator(".downloads a").all():
        assert link.get_attribute("download").startswith("steady-")
    for panel, title in {"depths": "depth through time", "now": "b now, which"}.items():
        link = page.locator(f"#{panel} .downloads a", has_text="SVG")
        assert title in words(service.http.get(link.get_attribute("href")).content)

    with tab.changing_view():
        page.go_back()
    assert [parse_time(x) for x in shared_range(tab)] == [start, end]
    with tab.changing_view():
        page.mouse.dblclick(*tab.spot("heatmap", 0.5))
    assert tab.query == {}


def test_a_url_restores_the_view_and_a_tap_picks_a_time(new_tab, service, catalogues):
    tab, start = new_tab(color_scheme="dark", **PHONE), catalogues["steady"][1000].time
    end = start + timedelta(days=5)
    page = tab.open(f"/volcano/steady?start={iso(start)}&end={iso(end)}&at=nonsense")
    assert [parse_time(x) for x in shared_range(tab)] == [start, end]
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert tab.chart("pdf", "chart.layout.paper_bgcolor") == "#161c24"
    assert tab.trace("pdf", "Sliding window")["y"] == service.get(f"{STEADY}/pdf")["p"]

    # A tap goes to the nearest mark, so it is aimed at one.
    left, right = (tab.spot("heatmap", across)[0] for across in (0, 1))
    marks = page.locator("#heatmap .subplot.xy .point")
    mark = marks.nth(marks.count() // 4).bounding_box()
    x = mark["x"] + mark["width"] / 2
    with tab.changing_view():
        page.touchscreen.tap(x, mark["y"] + mark["height"] / 2)
    at = parse_time(tab.query["at"])
    expect(page.get_by_role("button", name="Zoom in")).to_be_in_viewport()
    assert (at - start) / (end - start) == pytest.approx((x - left) / (right - left), abs=0.03)
    names = {"sliding": "Sliding window", "stochastic": "Stochastic stack", "recent": "Recent"}
    for method, name in names.items():
        pdf = service.get(f"{STEADY}/pdf", method=method, at=iso(at))
        assert tab.trace("pdf", name)["y"] == pdf["p"]
    expect(page.locator("#pdf")).to_contain_text(f"one mode, at {pdf['modes'][0]:.2f}")
    (window,) = service.get(f"{STEADY}/sliding", end=iso(at), limit=1)
    assert tab.trace("fmd", "Cumulative")["y"][0] == window["n_events"]
    assert parse_time(tab.chart("sliding", "chart.layout.shapes[0].x0")) == at

    page.fill("#at", "yesterday")
    page.press("#at", "Enter")
    expect(page.locator("#at:invalid")).to_be_visible()
    with tab.changing_view():
        page.fill("#at", "2001-02-03 04:05")
        page.press("#at", "Enter")
    assert tab.query["at"] == "2001-02-03T04:05:00Z"
    expect(page.locator("#pdf")).to_contain_text("No PDF")


def test_new_events_and_their_alert_arrive_and_text_stays_text(tab, service, catalogues):
    def with_hostile_summaries(route):
        alerts = [a | {"summary": a["summary"] + HOSTILE} for a in route.fetch().json()]
        route.fulfill(json=alerts)

    tab.page.route("**/v1/alerts?*", with_hostile_summaries)
    page = tab.open("/volcano/live?days=all")
    expect(page.locator("h1")).to_have_text(HOSTILE)
    assert page.title() == f"{HOSTILE} · bslope"
    expect(page.locator("#state")).to_have_text("No flags")
    expect(page.locator("#activity .caption")).to_contain_text("1,200 events")

    # While a panel's own request fails, its caption keeps to the numbers that it had.
    caption = page.locator("#pdf .caption").inner_text()
    page.route("**/pdf?*", lambda route: route.abort())
    write_catalogue(service.folder / "live.csv", catalogues["live"] + catalogues["later"])
    expect(page.locator("#pdf .message")).to_contain_text("Could not refresh")
    expect(page.locator("#pdf .caption")).to_have_text(caption)
    page.unroute("**/pdf?*")
    b = service.settled("live", 1500)["b"]
    expect(page.locator("#pdf .caption")).to_contain_text(f": b {b:.2f} (")
    tab.errors[:] = [error for error in tab.errors if "ERR_FAILED" not in error]
    expect(page.locator("#activity .caption")).to_contain_text("1,500 events")
    expect(page.locator("#state")).to_contain_text("b drop")
    (alert,) = service.get("/v1/alerts", volcano="live", rule="b_drop")
    entry = page.locator("#firing .alert", has_text="b drop")
    expect(entry).to_contain_text(f"to {service.status('live')['b_now']:.2f} (95%")
    for phrase in (alert["summary"].split("; ")[0], HOSTILE, "Check next", "b before"):
        expect(entry).to_contain_text(phrase)
    assert "_" not in entry.text_content()

    for panel in TIMELINES:
        expect(page.locator(f"#{panel} .subplot.xy9 .point").first).to_be_visible()

    def hover_text():
        # A redraw can move the marker from under the pointer, so it is aimed at each time.
        box = page.locator("#activity .subplot.xy9 .point").first.bounding_box()
        if box:
            page.mouse.move(0, 0)
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            page.wait_for_timeout(300)
        return "".join(page.locator("#activity .hovertext").all_text_contents())

    wait_for(lambda: 'href="/x">&amp;' in hover_text())
    assert page.locator("body script, a[href='/x'], svg a").count() == 0
    page.unroute_all(behavior="ignoreErrors")

    page = tab.open(f"/volcano/live?alert={alert['id']}")
    expect(page.locator("#firing .alert").first.get_by_text("It said then")).to_be_visible()
    lead_in = parse_time(alert["onset_time"]) - parse_time(shared_range(tab)[0])
    assert timedelta(days=3) <= lead_in < timedelta(days=7)


def test_it_opens_on_the_recent_past_and_filters_events_but_not_b(tab, service, catalogues):
    page = tab.open("/volcano/steady")
    recent, status = catalogues["steady"][700:], service.status("steady")
    expect(page.locator("#activity .caption")).to_contain_text("1,200 events")
    expect(page.locator("#rate strong")).to_have_text(re.compile(r"^\d+$"))
    expect(page.locator("#events tr").nth(1)).to_contain_text(f"{recent[-1].time:%H:%M}")
    axis = shared_range(tab)

    with tab.changing_view():
        page.fill("#min_depth_km", "7")
        page.press("#min_depth_km", "Enter")
    deep = [event for event in recent if event.depth_km >= 7]
    assert len(tab.trace("activity", "magnitudes")["x"]) == len(deep)
    expect(page.locator("#map .caption")).to_contain_text(f"{len(deep)} located events")
    assert set(page.locator("#events td:nth-child(3)").all_inner_texts()) == {"7.0"}
    assert (shared_range(tab), tab.trace("now", "b now")["y"][-2]) == (axis, status["b_now"])
    with tab.changing_view():
        page.select_option("#event_type", "earthquake")
    assert tab.query == {"min_depth_km": "7", "event_type": "earthquake"}
    expect(page.locator("#activity .caption")).to_contain_text("at least 7 km deep, of type earth")
    figure = page.locator("#map .downloads a", has_text="SVG").get_attribute("href")
    assert "min_depth_km=7" in figure and "colour=cluster" in figure

    with tab.changing_view():
        page.fill("#min_depth_km", "70")
        page.press("#min_depth_km", "Enter")
    expect(page.locator("#activity .message")).to_contain_text("passes the filter: at least 70 km")


def test_a_rewound_page_says_so_shows_nothing_later_and_plays(tab, service, catalogues):
    events = catalogues["steady"]
    moment = events[1500].time
    page = tab.open(f"/volcano/steady?days=all&rewind={iso(moment)}")
    then = service.get(STEADY, rewind=iso(moment))
    expect(page.locator("#situation strong")).to_have_text(f"{then['headline']}.")
    assert "JST)" in then["situation"]
    expect(page.locator("#outlook .caption")).to_contain_text(then["quoted_chance"]["track_record"])
    expect(page.locator("#past")).to_contain_text(re.compile(rf"{moment:%H:%M} UTC \(.*UTC\+9"))
    assert page.title().startswith("Rewound") and page.locator("#silence").is_hidden()
    expect(page.locator("#activity .caption")).to_contain_text("1,501 events")
    expect(page.locator("#map .caption")).to_contain_text("1,501 located")
    assert tab.trace("now", "b now")["y"][-2] == then["b_now"]
    assert parse_time(tab.chart("heatmap", "chart.data[0].x.at(-1)")) < events[1000].time
    expect(page.locator("#events tr").nth(1)).to_contain_text(f"{moment:%H:%M}")

    page.click("#bulletin")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "steady-bulletin.pdf"

    page.select_option("#step", "24")
    with tab.changing_view():
        page.get_by_role("button", name="Step forward").click()
    later = sum(event.time <= moment + timedelta(days=1) for event in events)
    expect(page.locator("#activity .caption")).to_contain_text(f"{later:,} events")
    with tab.changing_view():
        page.check("#known")
    # The service had not started by then.
    expect(page.locator("#activity .message")).to_have_text("No events in this period.")
    with tab.changing_view():
        page.uncheck("#known")
    page.select_option("#step", "168")
    page.click("#play")
    expect(page.locator("#rewound")).to_be_hidden()
    expect(page.locator("#activity .caption")).to_contain_text("1,900 events")
    assert tab.query == {"days": "all"}


def test_a_phone_opens_on_unrest_nearby_and_keeps_the_newest_events_as_it_zooms(new_tab, service):
    tab, status = new_tab(**PHONE), service.status("beside")
    page = tab.open("/volcano/beside?days=7&record=show")
    expect(page.locator("#situation strong")).to_contain_text("There is unrest nearby")
    expect(page.locator("#nearby-rate strong")).to_have_text(str(status["nearby"]["events_24h"]))
    for part in ("#situation strong", "#nearby-rate", "#nearby-largest", "#rate"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert sum(tab.trace("activity", "nearby rate")["y"]) > 200
    assert set(tab.trace("activity", "rate")["y"]) <= {1, 2, 3}
    expect(page.locator("#map .caption")).to_contain_text("are nearby, outside the selection")
    expect(page.locator("#chance")).to_contain_text("at the volcano itself")
    expect(page.locator("#outlook tr")).to_have_count(len(status["outlook"]) + 1)
    assert page.locator("#outlook img").evaluate("image => image.decode().then(() => image.width)")
    assert page.evaluate("document.documentElement.scrollWidth") == 320

    newest = tab.trace("activity", "nearby magnitudes")["x"][-1]
    with tab.changing_view():
        page.get_by_role("button", name="Zoom in").tap()
    assert "end" not in tab.query and tab.trace("activity", "nearby magnitudes")["x"][-1] == newest

    bulletin = service.http.get("/v1/volcanoes/beside/bulletin?days=30&format=svg").content
    for phrase in (
        "Nearby, out to 40 km: 215 events",
        "Nearby swarm",
        "past chances|put to the test",
    ):
        assert re.search(phrase, words(bulletin))


def test_the_period_is_estimated_by_the_method_chosen(tab, service):
    page = tab.open("/volcano/steady?days=all&mc=ks")
    expect(page.locator("#mc")).to_have_value("ks")
    with tab.changing_view():
        page.select_option("#mc", "maxc")
    with tab.changing_view():
        page.go_back()
    expect(page.locator("#mc")).to_have_value("ks")
    with tab.changing_view():
        page.select_option("#estimator", "b-more-positive")
    found = service.get(f"{STEADY}/estimate", estimator="b-more-positive", mc="ks")
    test = service.get(f"{STEADY}/bsignificant", mc="ks")
    expect(page.locator("#period-b strong")).to_have_text(f"{found['b']:.2f}")
    expect(page.locator("#period-a")).to_contain_text(f"a-positive {found['a_positive']:.2f}")
    expect(page.locator("#period-varies")).to_contain_text(f"p is {test['p_value']:.3f}")


def test_series_that_are_still_being_computed_are_not_blamed_on_too_few_events(tab, service):
    pending = service.status("empty") | {"history_pending": True}
    tab.page.route("**/v1/volcanoes/empty", lambda route: route.fulfill(json=pending))
    page = tab.open("/volcano/empty")
    for panel in ("now", "heatmap", "sliding"):
        expect(page.locator(f"#{panel} .message")).to_contain_text("still being computed")


@pytest.mark.parametrize(("volcano", "charts"), [("sparse", 5), ("empty", 0)])
def test_too_few_events_are_said_so_and_never_look_calm(tab, volcano, charts):
    page = tab.open(f"/volcano/{volcano}?bmap=map")
    expect(page.locator("#bmap .message")).to_contain_text("events")
    expect(page.locator("#bmap .message strong")).to_have_count(0)
    tab.errors[:] = [error for error in tab.errors if "404" not in error]
    expect(page.locator("#state .chip")).to_have_text(["Insufficient data"])
    for panel in ("now", "heatmap", "sliding", "pdf"):
        expect(page.locator(f"#{panel} .message")).to_contain_text("No ")
    expect(page.locator(".js-plotly-plot:visible")).to_have_count(charts)
