"""The way out of an office: which proxy an address takes, and whose certificates are trusted."""

import re
import ssl
from functools import lru_cache, partial
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any

import certifi
import httpx
import truststore

from bmidas_tasks.user_network import system_bypasses, user_proxies, user_variable

# The variables under which OpenSSL, requests and curl are told of a company's certificate authority.
CERTIFICATE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")
# OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID and CERT_HAS_EXPIRED; HOSTNAME_MISMATCH and IP_ADDRESS_MISMATCH.
_OUT_OF_DATE, _WRONG_HOST = (9, 10), (62, 64)


class NetworkSettingError(Exception):
    """A proxy or certificate variable cannot be used."""


def proxy_for(url: httpx.URL) -> httpx.URL | None:
    """From the environment or, on Windows and macOS, the system's settings."""
    proxies = user_proxies()
    scheme = url.scheme if url.scheme in proxies else "all"
    if scheme not in proxies or _goes_direct(url, proxies.get("no", "")):
        return None
    variable, address = f"{scheme.upper()}_PROXY", proxies[scheme].strip()
    # GNOME's settings export socks://, and mean version 5.
    address = re.sub(r"^socks://", "socks5://", address if "://" in address else f"http://{address}")
    try:
        proxy = httpx.URL(address)
    except httpx.InvalidURL:
        proxy = httpx.URL()
    # The address is not shown: a password with a stray character is the usual fault.
    if not proxy.host:
        raise NetworkSettingError(f"{variable} is not an address; in a password, write / as %2F and # as %23")
    if proxy.scheme not in _PROXY_SCHEMES:
        raise NetworkSettingError(f"{variable} names a {proxy.scheme} proxy; use {', '.join(_PROXY_SCHEMES)}")
    return proxy


def proxy_name(proxy: httpx.URL) -> str:
    return f"{proxy.scheme}://{proxy.netloc.decode()}"


def _goes_direct(url: httpx.URL, no_proxy: str) -> bool:
    entries = re.findall(r"[^\s,;]+", no_proxy.lower())
    if not entries:
        return system_bypasses(url.host)
    return any(_covers(entry, url) for entry in entries)


def _covers(entry: str, url: httpx.URL) -> bool:
    """An entry of NO_PROXY is *, a domain with its subdomains, either with a port, an address or a network."""
    host, port = url.host, url.port or (443 if url.scheme == "https" else 80)
    name = entry.rpartition("://")[2].removesuffix(f":{port}").strip("[]")
    try:
        return ip_address(host) in ip_network(name, strict=False)
    except ValueError:
        domain = name.lstrip("*.")
        return name == "*" or host == domain or host.endswith(f".{domain}")


def extra_certificates() -> dict[str, str]:
    return {name: value for name in CERTIFICATE_VARIABLES if (value := user_variable(name))}


def trusted() -> ssl.SSLContext:
    """The system's authorities, the public ones and those that the environment names, together."""
    return _context(tuple(extra_certificates().items()))


@lru_cache(maxsize=1)
def _context(extra: tuple[tuple[str, str], ...]) -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    for variable, place in extra:
        try:
            if variable == "SSL_CERT_DIR":
                context.load_verify_locations(capath=place)
            elif b"-----BEGIN" in (content := Path(place).read_bytes()):
                context.load_verify_locations(place)
            else:
                # Windows exports a certificate as DER unless told otherwise.
                context.load_verify_locations(cadata=content)
        except (ssl.SSLError, ValueError):
            raise NetworkSettingError(f"{variable}={place} holds no certificate in PEM or DER form") from None
        except OSError as error:
            raise NetworkSettingError(f"{variable}={place} cannot be read: {error.strerror}") from None
    return context


def certificate_problem(error: BaseException | None) -> str | None:
    """The cause and its remedy, if a certificate was refused."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    if error is None:
        return None
    code, reason = getattr(error, "verify_code", 0), getattr(error, "verify_message", "") or str(error)
    if code in _OUT_OF_DATE:
        remedy = "check this machine's clock; if it is right, the publisher must renew the certificate"
    elif code in _WRONG_HOST:
        remedy = "check the address, and whether this network asks you to sign in first"
    else:
        remedy = (
            "if your network inspects HTTPS, install your company's root certificate in the system, "
            "or set SSL_CERT_FILE to its file"
        )
    return f"the certificate is not trusted ({reason.rstrip('.')}); {remedy}"


class Routes(httpx.BaseTransport):
    """Chooses the proxy for each request, redirects included.

    httpx's own choice fails on any unusable proxy variable, even one that the address would not take, and reads
    neither networks nor *.domain in NO_PROXY.
    """

    def __init__(self) -> None:
        self.last_proxy: httpx.URL | None = None
        self._opened: list[httpx.HTTPTransport] = []

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        address = self.last_proxy = proxy_for(request.url)
        proxy = address and httpx.Proxy(address, ssl_context=trusted() if address.scheme == "https" else None)
        context = trusted() if request.url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._opened.append(httpx.HTTPTransport(verify=context, proxy=proxy, trust_env=False))
        request.extensions["trace"] = partial(_limit_socks_greeting, request.extensions["timeout"]["connect"])
        return self._opened[-1].handle_request(request)

    def close(self) -> None:
        for transport in self._opened:
            transport.close()


def _limit_socks_greeting(seconds: float, event: str, details: dict[str, Any]) -> None:
    """httpcore awaits a SOCKS proxy's greeting with no time-out, so a silent proxy would hold a run for ever."""
    if event == "socks.connect_tcp.complete":
        stream = details["return_value"]
        stream.read = partial(stream.read, timeout=seconds)
