"""Proxies and certificates. The proxies are on loopback, and themselves answer for any host."""

import os
import shutil
import socketserver
import ssl
import subprocess
import threading

import httpx
import pytest

from bslope import outbound
from bslope.alerts import sending
from bslope.outbound import proxy_for
from bslope.sources.base import SourceError
from testkit.receiver import Receiver
from tests.sources.support import client, read_all


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    def set_to(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        outbound._tls.cache_clear()

    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    yield set_to
    set_to()


@pytest.mark.parametrize(
    ("exceptions", "url", "direct"),
    [
        ("", "http://127.0.0.1:9", True),
        ("", "http://[::1]/", True),
        ("::1/128", "https://hooks.example", False),
        ("::1/128, 192.0.2.0/24", "http://192.0.2.7", True),
        ("2001:db8::1", "http://[2001:db8::1]:80", True),
        ("example.org, 2001:db8::/32", "https://[2001:db8:7::1]:8443", True),
        ("2001:db8::/32", "https://[2001:db9::1]", False),
        (".example", "https://hooks.example", True),
        ("ks.example", "https://hooks.example", False),
        ("hooks.example:8443", "https://hooks.example:8443", True),
        ("hooks.example:8443", "https://hooks.example", False),
        ("*", "https://hooks.example", True),
    ],
)
def test_loopback_and_the_exceptions_go_direct(environment, exceptions, url, direct):
    environment(ALL_PROXY="127.0.0.1:3128", NO_PROXY=exceptions)
    assert proxy_for(httpx.URL(url)) == (None if direct else "http://127.0.0.1:3128")


def test_an_http_proxy_gets_all_but_loopback(environment):
    with Receiver() as proxy, Receiver() as local:
        environment(HTTP_PROXY=proxy.url, NO_PROXY="::1/128")
        assert sending.request("GET", local.url).delivered
        assert sending.request("GET", "http://hooks.invalid/x").delivered
    assert ([r.path for r in proxy.requests], len(local.requests)) == (
        ["http://hooks.invalid/x"],
        1,
    )


def test_a_socks_proxy_carries_sends_and_polls(environment):
    asked = []

    class Socks(socketserver.BaseRequestHandler):
        def handle(self):
            for answer in (b"\5\0", b"\5\0\0\1" + bytes(6), b"HTTP/1.1 204 No Content\r\n\r\n"):
                asked.append(self.request.recv(4096))
                self.request.sendall(answer)

    with socketserver.TCPServer(("127.0.0.1", 0), Socks) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        environment(ALL_PROXY=f"socks5://127.0.0.1:{proxy.server_address[1]}")
        assert sending.request("GET", "http://hooks.invalid").delivered
        with client("fdsn", "http://agency.invalid") as source:
            assert read_all(source) == []
        proxy.shutdown()
    assert b"hooks.invalid" in asked[1] and b"agency.invalid" in asked[4]


def test_an_unusable_proxy_is_named_without_its_password(environment):
    environment(ALL_PROXY="socks4://me:secret@127.0.0.1:9")
    result = sending.request("GET", "http://hooks.invalid").result
    assert "ALL_PROXY is not" in result and "secret" not in result
    with (
        client("fdsn", "http://agency.invalid") as source,
        pytest.raises(SourceError, match="ALL_"),
    ):
        read_all(source)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_private_ca_is_trusted_through_ssl_cert_file(environment, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "ca.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with Receiver(tls=context) as receiver:
        assert "set SSL_CERT_FILE" in sending.request("GET", receiver.url).result
        environment(SSL_CERT_FILE=str(tmp_path / "missing.pem"))
        assert "does not name a file" in sending.request("GET", receiver.url).result
        environment(SSL_CERT_FILE=str(certificate))
        assert sending.request("GET", receiver.url).delivered
