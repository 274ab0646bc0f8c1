"""Access control: by API key or, where there are no keys, by the same-origin policy."""

import hashlib
import hmac
from collections.abc import Iterable, Mapping
from functools import lru_cache
from ipaddress import ip_address
from typing import Protocol
from urllib.parse import urlsplit

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from shapefit_service.responses.problems import problem
from shapefit_service.settings import Settings

GUARDED = ("/v1", "/metrics")  # probes and static pages are open

Headers = Mapping[bytes, bytes]


class AccessPolicy(Protocol):
    """Decides from a request's headers whether it may go on."""

    def refusal(self, headers: Headers) -> Response | None:
        """The response that refuses the request, or None to admit it."""


class AccessMiddleware:
    """Answers a request to a guarded path with the access policy's refusal, if it has one."""

    def __init__(self, app: ASGIApp, policy: AccessPolicy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._policy.refusal(dict(scope["headers"])) if is_guarded(scope) else None
        await (refusal or self._app)(scope, receive, send)


def is_guarded(scope: Scope) -> bool:
    """Whether a request's path is one that access control covers."""
    return bool(scope["type"] == "http" and scope["path"].startswith(GUARDED))


def access_policy(settings: Settings) -> AccessPolicy:
    """Choose API keys if there are any, and otherwise the same-origin policy."""
    return (
        ApiKeyPolicy(settings.api_keys)
        if settings.api_keys
        else SameOriginPolicy(settings.allowed_hosts)
    )


class ApiKeyPolicy:
    """Admits a request that has one of the keys as its bearer token.

    A browser never sends a bearer key unasked, so origins need no check here.
    """

    def __init__(self, keys: Iterable[str]) -> None:
        self._digests = [_digest(key.encode()) for key in keys]

    def refusal(self, headers: Headers) -> Response | None:
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            detail = "This service needs the header 'Authorization: Bearer KEY'."
            return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
        offered = _digest(key.strip())
        # Digests have one length and all are compared, so the time tells nothing about any key.
        if sum(hmac.compare_digest(offered, digest) for digest in self._digests):
            return None
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        return problem(401, "The key is not one of this service's.", headers=challenge)


class SameOriginPolicy:
    """Refuses requests from foreign web pages: cross-site request forgery and DNS rebinding.

    A page can make a browser send a form or a file anywhere, but not hide where it is from. A page
    whose own name has been rebound to this address passes for our origin, and is known by that name
    in Host.
    """

    def __init__(self, allowed_hosts: Iterable[str]) -> None:
        self._names = frozenset(name.lower().rstrip(".") for name in ("localhost", *allowed_hosts))

    def refusal(self, headers: Headers) -> Response | None:
        if not _is_allowed_host(headers.get(b"host", b"localhost"), self._names):
            return problem(
                403,
                "Without API keys this service answers only at an IP address or at localhost. "
                "Add the name in the Host header to --allowed-hosts, or set SHAPEFIT_API_KEYS.",
            )
        if _from_another_origin(headers):
            return problem(403, "A web page of another origin cannot use this service.")
        return None


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


@lru_cache(maxsize=32)
def _is_allowed_host(host: bytes, names: frozenset[str]) -> bool:
    try:
        name = (urlsplit(f"//{host.decode()}").hostname or "").rstrip(".")
        return name in names or ip_address(name) is not None  # an address cannot be rebound
    except ValueError:
        return False


def _from_another_origin(headers: Headers) -> bool:
    # The browser's own verdict holds behind a proxy too, but goes only to loopback and HTTPS.
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is not None and origin.partition(b"://")[2] != headers.get(b"host")
