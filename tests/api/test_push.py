import gzip
import itertools
import json
import socket
import threading
import time
from contextlib import suppress
from datetime import timedelta

import httpx
import pytest

from bslope.monitor.ingest.pushing import MOST_BYTES
from bslope.times import iso, utc_now
from testkit.catalogues import HERE
from testkit.receiver import Receiver
from testkit.service import Service, wait_for

OWN, AGENCY, EVENTS = (
    "/v1/sources/own/events",
    "/v1/sources/agency/events",
    "/v1/volcanoes/v/events",
)
TOKENS = {"OWN": "own", "AGENCY": "agency", "BSLOPE_READ_TOKEN": "read", "BSLOPE_ACK_TOKEN": "duty"}
SEISCOMP = """<?xml version="1.0"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12"><EventParameters>
<origin publicID="o"><time><value>{time}</value></time><latitude><value>37.76</value></latitude>
<longitude><value>15</value></longitude><depth><value>3</value></depth>
<evaluationMode>manual</evaluationMode>
<magnitude publicID="m"><magnitude><value>4.9</value></magnitude><type>ML</type></magnitude>
</origin>
<event publicID="ag2027a"><preferredOriginID>o</preferredOriginID>
<preferredMagnitudeID>m</preferredMagnitudeID></event></EventParameters></seiscomp>"""


def bearer(token):
    return {"authorization": f"Bearer {token}"} if token else {}


def row(name, magnitude=1.0, ago=0, **values):
    time = iso(utc_now() - timedelta(seconds=ago))
    place = {"latitude": 37.75, "longitude": 15.0, "depth": 2}
    return {"id": name, "time": time, **place, "magnitude": magnitude, **values}


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def service(tmp_path_factory, receiver):
    tables = {
        "sources.own": {"kind": "push", "token_env": "OWN"},
        "sources.agency": {"kind": "push", "token_env": "AGENCY"},
        "volcanoes.v": {"source": ["agency", "own"], **HERE, "bootstraps": 100},
        "webhooks.duty": {"url": receiver.url},
    }
    with Service(tmp_path_factory.mktemp("push"), tables, env=TOKENS) as service:
        yield service


def post(service, body, path=OWN, token="own"):
    body = json.dumps(body) if isinstance(body, list) else body
    return service.http.post(path, content=body, headers=bearer(token))


def read(service, path=EVENTS, **parameters):
    return service.http.get(path, params=parameters, headers=bearer("read")).raise_for_status()


def test_a_pushed_event_alerts_and_its_review_takes_its_place(service, receiver):
    big = row("auto/1", 5.2, status="automatic")
    rows = [big, row("far", latitude=50)]
    taken = {"selected": 1, "added": 1, "revised": 0, "deleted": 0}
    assert post(service, rows).json() == {"events": 2, "outside": 1, "volcanoes": {"v": taken}}
    assert post(service, rows).json()["volcanoes"]["v"] == taken | {"added": 0}
    assert wait_for(lambda: receiver.accepted)[0].json["data"]["event_id"] == "auto/1"

    assert post(service, SEISCOMP.format(time=big["time"]), AGENCY, "agency").is_success
    (event,) = read(service).json()
    names = "id", "source", "review_status", "magnitude"
    assert [[each[name] for name in names] for each in (event, *event["other_reports"])] == [
        ["ag2027a", "agency", "reviewed", 4.9],
        ["auto/1", "own", "automatic", 5.2],
    ]
    assert read(service, format="csv").text.endswith(",agency,reviewed,own/auto/1\r\n")
    codes = [service.http.delete(f"{OWN}/auto/1", headers=bearer("own")).status_code for _ in "ab"]
    assert codes == [200, 404] and read(service).json()[0]["other_reports"] == []


def test_an_event_that_was_retracted_by_mistake_can_be_posted_again(service):
    event = row("restored", ago=9000)
    post(service, [event])
    assert service.http.delete(f"{OWN}/restored", headers=bearer("own")).is_success
    assert "restored" not in read(service).text
    assert post(service, [event]).json()["volcanoes"]["v"]["added"] == 1
    assert "restored" in read(service).text


@pytest.mark.parametrize("body", ["", "\n", "[]", "id,time,magnitude\n"])
def test_an_empty_post_is_a_sign_of_life(service, body):
    before = iso(utc_now())
    assert post(service, body).json()["events"] == 0
    wait_for(lambda: read(service, "/v1/volcanoes/v").json()["last_poll_time"] >= before)


def test_only_its_own_token_posts_and_that_does_nothing_else(service):
    before = read(service).json()
    for token in (None, "wrong", "agency", "read", "duty"):
        assert post(service, [row("x")], token=token).status_code == 401
        assert service.http.delete(f"{OWN}/x", headers=bearer(token)).status_code == 401
    assert post(service, [row("x")], "/v1/sources/usgs/events").status_code == 401
    for path in (EVENTS, "/v1/volcanoes", "/v1/alerts", "/metrics"):
        assert service.http.get(path, headers=bearer("own")).status_code == 401
    assert post(service, '{"text": "a", "by": "b"}', "/v1/volcanoes/v/notes").status_code == 401
    assert read(service).json() == before


def test_a_damaged_body_stores_nothing_and_shows_in_the_status(service):
    before, good = read(service).json(), row("good", ago=500)
    bodies = {
        "JSON": json.dumps([good, row("cut")])[:-20],
        "no readable time": [good, row("x", time="soon")],
        "a date in the future": [good, row("x", ago=-3 * 86_400)],
        "impossible position": [good, row("x", latitude=137)],
        "XML": SEISCOMP.format(time=good["time"])[:-30],
        "once unpacked": gzip.compress(b" " * (MOST_BYTES + 1)),
    }
    for words, body in bodies.items():
        reply = post(service, body)
        assert reply.status_code == 422 and words in reply.json()["detail"], reply.text
    assert read(service).json() == before

    def error():
        return read(service, "/v1/volcanoes/v").json()["sources"][1]["error"]

    post(service, "")
    assert "A post was refused" in wait_for(error)
    assert post(service, json.dumps(good | {"magnitude": None})).json()["events"] == 1
    wait_for(lambda: error() is None)


@pytest.mark.parametrize(("token", "status"), [("own", b"413"), ("wrong", b"401")])
def test_a_refusal_does_not_wait_for_the_body(service, token, status):
    head = f"POST {OWN} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
    with socket.create_connection(("127.0.0.1", service.port), 10) as client:
        client.sendall(f"{head}Content-Length: {MOST_BYTES + 1}\r\n\r\n".encode())
        assert client.recv(100).split()[1] == status


def test_a_body_of_no_stated_length_is_limited_too(service):
    assert post(service, iter([b" " * MOST_BYTES, b" "])).status_code == 413


def test_a_kill_loses_no_event_that_was_answered_for(service):
    answered = []

    def send():
        with suppress(httpx.TransportError):
            for number in itertools.count():
                post(service, [row(f"k{number}", ago=1000 + 10 * number)]).raise_for_status()
                answered.append(f"k{number}")

    sender = threading.Thread(target=send)
    sender.start()
    wait_for(lambda: len(answered) > 20)
    time.sleep(0.013)
    service.kill()
    sender.join()
    service.start()
    assert set(answered) <= {event["id"] for event in read(service).json()}
