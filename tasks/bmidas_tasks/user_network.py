"""The user's proxies and certificate file, which a run hides from Prefect's client and keeps for downloads.

That client cannot be told to ignore them, and fails on one that it cannot parse, even for a loopback address.
The functions named for hiding and showing give the environment variables to set.
"""

import json
import os
import ssl
import urllib.request

_KEPT_PROXIES = "BMIDAS_USER_PROXIES"
_KEPT_CERTIFICATE = "BMIDAS_USER_SSL_CERT_FILE"


def user_proxies() -> dict[str, str]:
    """What `urllib.request.getproxies` gives outside a run."""
    return json.loads(os.environ[_KEPT_PROXIES]) if _KEPT_PROXIES in os.environ else urllib.request.getproxies()


def user_variable(name: str) -> str:
    """A certificate variable as it is outside a run, or nothing."""
    kept = os.environ.get(_KEPT_CERTIFICATE, "") if name == "SSL_CERT_FILE" else ""
    return os.environ.get(name) or kept


def system_bypasses(host: str) -> bool:
    """Whether the proxy settings of Windows or macOS exempt this host."""
    checks = (getattr(urllib.request, f"proxy_bypass_{store}", None) for store in ("registry", "macosx_sysconf"))
    return any(check(host) for check in checks if check)


def hiding_proxies() -> dict[str, str]:
    proxies = user_proxies()
    return {_KEPT_PROXIES: json.dumps(proxies), "no_proxy": "*"} if proxies else {}


def showing_proxies() -> dict[str, str]:
    """The proxies again, for every address but Prefect's, in the spelling that httpx and requests share."""
    proxies = user_proxies()
    exempt = proxies.pop("no", "").replace("[", "").replace("]", "")
    shown = {f"{scheme}_proxy": address.replace("socks://", "socks5://") for scheme, address in proxies.items()}
    return shown | {"no_proxy": exempt if exempt == "*" else f"127.0.0.1,localhost,{exempt}".rstrip(",")}


def hiding_unreadable_certificate() -> dict[str, str]:
    """Prefect cannot even be imported with a file that is missing, or in the DER form that Windows exports."""
    if file := os.environ.get("SSL_CERT_FILE"):
        try:
            ssl.create_default_context(cafile=file)
        except OSError:
            return {_KEPT_CERTIFICATE: file, "SSL_CERT_FILE": ""}
    return {}
