"""The list of volcanoes, in a browser."""

from urllib.parse import urlsplit

from playwright.sync_api import expect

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
    assert levels == sorted(levels, key=["firing", "stale", "blind", "calm"].index)

    status = service.status("steady")
    expect(rows["steady"].locator(".chip")).to_have_text(["No flags"])
    assert (
        abs(float(rows["steady"].locator(".value strong").inner_text()) - status["b_now"]) < 0.006
    )
    expect(rows["steady"]).to_contain_text(status["assessment"])
    expect(rows["steady"].locator(".trend .line")).to_be_visible()
    expect(rows["made-up"]).to_contain_text("Simulated")
    expect(rows["live"].locator("a")).to_have_text(HOSTILE)
    expect(page.locator("footer")).to_contain_text("not an eruption forecast")
    expect(page.locator("footer")).to_contain_text(status["credit"])

    page.fill("#filter", "stea")
    expect(page.locator("li.row")).to_have_count(1)
    assert tab.query == {"name": "stea"}


def test_a_page_rounds_as_the_services_sentences_do(tab):
    values = [1.125, 1.375, -0.125, 0.625, 1.005, 1.015, 2.5, 3.5, 10.25, 0.995, 1.1250001, 0]
    shown = tab.open("/").evaluate(
        """async (values) => {
            const { fixed } = await import("./static/lib/format.js");
            return values.map((value) => [0, 1, 2].map((digits) => fixed(value, digits)));
        }""",
        values,
    )
    assert shown == [[f"{value:.{digits}f}" for digits in range(3)] for value in values]


def test_the_page_shows_the_state_that_the_server_gives(tab, service):
    def status(code, level):
        notices = [{"code": code, "level": level, "note": None}]
        return service.status("steady") | {"id": code, "state": level, "notices": notices}

    statuses = [status("ended", "blind"), status("source_failing", "stale")]
    tab.page.route("**/v1/volcanoes", lambda route: route.fulfill(json=statuses))
    tab.page.route("**/sliding?*", lambda route: route.fulfill(json=[]))
    expect(tab.open("/").locator("li .chip")).to_have_text(["Source failing", "No longer watched"])


def test_trends_of_500_volcanoes_are_asked_for_a_few_at_a_time_and_only_in_view(tab, service):
    calm, waiting = service.status("steady"), []
    statuses = [calm | {"id": f"v{i}", "name": f"V{i:03}"} for i in range(500)]
    tab.page.route("**/v1/volcanoes", lambda route: route.fulfill(json=statuses))
    tab.page.route("**/sliding?*", lambda route: waiting.append(route))
    page = tab.open("/")
    expect(page.locator("li.row")).to_have_count(500)
    while not page.locator("[data-id=v6] .trend").inner_text():
        assert len(waiting) <= 3
        if waiting:
            waiting.pop(0).fulfill(json=[])
    assert sum(urlsplit(url).path.endswith("/sliding") for url in tab.requests) < 20


def test_a_lost_server_is_announced_until_it_is_back(tab):
    page = tab.open("/")
    tab.context.set_offline(True)
    expect(page.locator("#lost")).to_contain_text("Lost the server")
    expect(page.locator("li .chip.calm").first).to_have_css("text-decoration-line", "line-through")
    assert page.title().startswith("Offline")
    tab.context.set_offline(False)
    expect(page.locator("#lost")).to_be_hidden()
    assert not page.title().startswith("Offline")
    tab.errors = [error for error in tab.errors if "ERR_INTERNET_DISCONNECTED" not in error]


def test_the_api_docs_need_no_other_host(tab):
    tab.page.goto(f"{tab.root}/docs")
    expect(tab.page.get_by_text("/v1/volcanoes/{id}/heatmap")).to_be_visible()
