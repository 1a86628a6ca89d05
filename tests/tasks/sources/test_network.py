"""Proxies, certificates and hosts that are down."""

import os
import socket
import ssl
import time
from datetime import date, datetime

import httpx
import pytest
import trustme

from bmidas_core.errors import DownloadError
from bmidas_schemas.study import Downloads
from bmidas_tasks.sources import network
from bmidas_tasks.sources.hosts import SparingClient
from bmidas_tasks.sources.http import Client, redact
from bmidas_tasks.sources.locate import download_first
from loopback import Proxy, Publisher, status

CSV = b"date,x\n2020-01-01,1\n"
QUICK = Downloads(timeout_seconds=5, attempts=3, backoff_seconds=0, pause_seconds=0)
IMPATIENT = QUICK.model_copy(update={"timeout_seconds": 0.3})


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name in network.CERTIFICATE_VARIABLES:
            monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def company():
    return trustme.CA()


def secure_publisher(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    publisher = Publisher(context)
    publisher.routes["/x"] = CSV
    return publisher


@pytest.fixture
def secure(company, tmp_path, monkeypatch):
    company.cert_pem.write_to_path(tmp_path / "company.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))
    with secure_publisher(company.issue_cert("127.0.0.1")) as publisher:
        yield publisher


@pytest.mark.parametrize(
    ("variable", "scheme"),
    [("HTTPS_PROXY", "http://"), ("https_proxy", ""), ("ALL_PROXY", "socks5h://"), ("all_proxy", "socks://")],
)
def test_a_proxy_is_taken_unless_no_proxy_covers_the_host(secure, monkeypatch, variable, scheme):
    with Proxy(secure) as proxy:
        monkeypatch.setenv(variable, scheme + proxy.address)
        assert Client(QUICK).get(f"{secure.url}/x") == CSV
        monkeypatch.setenv("NO_PROXY", "[::1], *.example.org, 127.0.0.0/8")
        assert Client(QUICK).get(f"{secure.url}/x") == CSV
    assert (proxy.hosts, len(secure.requests)) == (["127.0.0.1"], 2)


@pytest.mark.parametrize(
    ("no_proxy", "direct"),
    [
        *[(entry, True) for entry in ("*", "example.org", ".example.org", "*.EXAMPLE.org", "a; data.example.org:443")],
        *[(entry, False) for entry in ("ample.org", "data.example.org:80", "10.0.0.0/8", "::1", "other.example.org")],
    ],
)
def test_no_proxy_is_read_as_offices_write_it(monkeypatch, no_proxy, direct):
    monkeypatch.setenv("ALL_PROXY", "127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert (network.proxy_for(httpx.URL("https://data.example.org/x")) is None) == direct


def test_an_unusable_proxy_matters_only_to_addresses_that_take_it(publisher, monkeypatch):
    publisher.routes["/x"] = CSV
    monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1:1")
    with pytest.raises(DownloadError, match="ALL_PROXY names a socks4 proxy; use http"):
        Client(QUICK).get(f"{publisher.url}/x")
    with Proxy(publisher) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.address)
        assert (Client(QUICK).get(f"{publisher.url}/x"), len(proxy.hosts)) == (CSV, 1)


def test_a_proxys_password_is_used_and_never_shown(secure, monkeypatch):
    with Proxy(secure, sign_in="ann:s3/cret") as proxy:
        for password, message in (("wrong-s3", "wants a name and password"), ("s3/cret", "write / as %2F")):
            monkeypatch.setenv("HTTPS_PROXY", f"http://ann:{password}@{proxy.address}")
            with pytest.raises(DownloadError, match=message) as raised:
                Client(QUICK).get(f"{secure.url}/x")
            assert "s3" not in str(raised.value)
        monkeypatch.setenv("HTTPS_PROXY", f"http://ann:s3%2Fcret@{proxy.address}")
        assert Client(QUICK).get(f"{secure.url}/x") == CSV


def test_a_silent_socks_proxy_times_out(publisher, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(DownloadError, match=r"stalled .* through the proxy socks5://127"):
            Client(IMPATIENT).probe(f"{publisher.url}/x")


@pytest.mark.parametrize(("variable", "form"), [("SSL_CERT_FILE", "der"), ("REQUESTS_CA_BUNDLE", "pem")])
def test_a_companys_authority_is_refused_with_the_remedy_until_it_is_named(
    company, tmp_path, monkeypatch, variable, form
):
    pem, path = company.cert_pem.bytes(), tmp_path / "company.cer"
    with secure_publisher(company.issue_cert("127.0.0.1")) as publisher:
        with pytest.raises(DownloadError, match=r"not trusted .* set SSL_CERT_FILE"):
            Client(QUICK).get(f"{publisher.url}/x")
        monkeypatch.setenv(variable, str(path))
        with pytest.raises(DownloadError, match=f"{variable}=.*company.cer cannot be read"):
            Client(QUICK).get(f"{publisher.url}/x")
        path.write_bytes(pem if form == "pem" else ssl.PEM_cert_to_DER_cert(pem.decode()))
        assert Client(QUICK).get(f"{publisher.url}/x") == CSV


@pytest.mark.usefixtures("secure")
def test_an_expired_or_misnamed_certificate_has_its_own_remedy(company):
    expired = company.issue_cert("127.0.0.1", not_after=datetime(2001, 1, 1))
    for certificate, remedy in ((expired, "clock"), (company.issue_cert("example.org"), "check the address")):
        with secure_publisher(certificate) as publisher, pytest.raises(DownloadError, match=remedy):
            Client(QUICK).get(f"{publisher.url}/x")


@pytest.mark.parametrize(
    ("answer", "settings", "requests"),
    [
        (status(503), QUICK, 3 + 9),
        (lambda request: time.sleep(2), IMPATIENT, 3 + 1),
        (status(429, Retry_After=3600), QUICK, 1),
    ],
)
def test_a_host_that_is_down_is_not_retried_for_each_file(publisher, answer, settings, requests):
    publisher.routes |= {f"/{number}": answer for number in range(10)}
    client = SparingClient(settings)
    for number in range(10):
        with pytest.raises(DownloadError):
            client.get(f"{publisher.url}/{number}")
    assert len(publisher.requests) == requests
    with Publisher() as other:
        other.routes["/x"] = CSV
        assert client.get(f"{other.url}/x") == CSV


def test_one_broken_file_does_not_condemn_its_host(publisher):
    publisher.routes |= {"/broken": status(500), "/x": CSV, "/shaky": [status(503), CSV]}
    client = SparingClient(QUICK)
    with pytest.raises(DownloadError):
        client.get(f"{publisher.url}/broken")
    assert client.get(f"{publisher.url}/x") == client.get(f"{publisher.url}/shaky") == CSV


@pytest.mark.parametrize("url", ["", "gdp.csv", "http://", "http://[bad/x", "ftp://127.0.0.1/x", "http://127.0.0.1:x/"])
def test_a_malformed_address_is_a_plain_error(url):
    with pytest.raises(DownloadError, match="the address cannot be used"):
        download_first(Client(QUICK), [url], date.today())


def test_other_offices_keys_are_redacted_too():
    address = "https://ann:p@ss@host/data?UserID=1a&registrationkey=2b&appId=3c&series=GDP"
    assert redact(address) == "https://***@host/data?UserID=***&registrationkey=***&appId=***&series=GDP"
