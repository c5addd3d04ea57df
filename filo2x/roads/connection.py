"""This module opens the connections to a routing server: its password, and the proxy if any."""

import socket
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

from urllib3 import PoolManager, ProxyManager, Retry, make_headers

from filo2x.model.errors import InstanceError
from filo2x.model.notices import without_passwords
from filo2x.version import __version__


def open_pool(url: str, headers: Mapping[str, str], timeout: float) -> PoolManager:
    """Return a pool of connections for the server at `url`, which sends `headers` to that server.

    A user name and password in `url` are sent as HTTP basic authentication. The pool follows
    redirects, but tries no request twice. The environment's proxy is used, unless the server is on
    this machine. Raise if an address is not HTTP or HTTPS.
    """
    server = _split(url, "a routing server must be like http://localhost:5000")
    login = make_headers(basic_auth=_login(server))
    private = [*Retry.DEFAULT_REMOVE_HEADERS_ON_REDIRECT, *headers]  # not for any other host
    options: dict[str, Any] = {
        "headers": {"User-Agent": f"filo2x/{__version__}", **login, **headers},
        "retries": Retry(
            connect=0,
            read=0,
            other=0,
            respect_retry_after_header=False,
            remove_headers_on_redirect=private,
        ),
        "timeout": timeout,
    }
    address = getproxies().get(server.scheme)
    if not address or _is_exempt_from_proxy(server) or _is_this_machine(server.hostname or ""):
        return PoolManager(**options)
    address = address if "://" in address else f"http://{address}"
    proxy = _split(address, f"{server.scheme}_proxy must be like http://proxy:3128")
    login = make_headers(proxy_basic_auth=_login(proxy))
    return ProxyManager(without_passwords(address), proxy_headers=login, **options)


def secrets_of(pool: PoolManager, url: str) -> list[str]:
    """Return the keys and passwords that a pool sends to the server at `url`, longest first."""
    values = [value for name, value in pool.headers.items() if name != "User-Agent"]
    keys = [value.rpartition(" ")[2] for value in values]  # without a scheme, such as "Bearer"
    password = unquote(urlsplit(url).password or "")
    return sorted(filter(None, [*keys, password]), key=len, reverse=True)


def _split(url: str, demand: str) -> SplitResult:
    """Return the parts of an HTTP or HTTPS address, or raise `InstanceError`.

    The error's message starts with `demand`. It repeats the address only if that has no password.
    """
    with suppress(ValueError, AttributeError, TypeError):
        parts = urlsplit(url)
        # An @ after the host means that a character such as / has cut a password short.
        is_whole = "@" not in parts.path + parts.query + parts.fragment and " " not in parts.netloc
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_whole:
            return parts
    if "@" in str(url):
        raise InstanceError(f"{demand}; in a password, write / as %2F, ? as %3F and # as %23")
    raise InstanceError(f"{demand}, not {url!r}")


def _login(address: SplitResult) -> str | None:
    """Return the "user:password" in an address, with each byte as one character, or None."""
    if address.username is None:
        return None
    login = f"{address.username}:{address.password or ''}"
    return (
        unquote(login, errors="surrogateescape").encode(errors="surrogateescape").decode("latin1")
    )


def _is_exempt_from_proxy(server: SplitResult) -> bool:
    """Return whether `no_proxy` names a server: by its host, its host and port, or its network."""
    host, port = server.hostname or "", server.port or (443 if server.scheme == "https" else 80)
    for entry in getproxies().get("no", "").split(","):
        with suppress(ValueError):
            if ip_address(host) in ip_network(entry.strip(), strict=False):
                return True
    return bool(proxy_bypass(host) or proxy_bypass(f"{host}:{port}"))


def _is_this_machine(host: str) -> bool:
    """Return whether a host name or an IP address is this machine's. Nothing is sent to it."""
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        return True
    try:
        addresses = socket.getaddrinfo(host, 0, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):  # perhaps only the proxy knows the name
        return False
    for family, kind, _, _, address in addresses:
        with suppress(OSError), socket.socket(family, kind) as probe:
            probe.bind(address)  # this works only for an address that the machine has
            return True
    return False
