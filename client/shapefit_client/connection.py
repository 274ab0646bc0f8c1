"""HTTP requests to one service, retried after a transient failure where that is safe."""

import os
import random
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, TypeVar

import httpx

from shapefit import __version__
from shapefit_client.errors import ClientError, UnreachableError, error_of
from shapefit_client.records import Record

Parsed = TypeVar("Parsed", bound=Record)

DEFAULT_URL = "http://127.0.0.1:8000"
URL_VARIABLE, KEY_VARIABLE = "SHAPEFIT_URL", "SHAPEFIT_API_KEY"
CONNECT_SECONDS = 5.0
MIN_BACKOFF_SECONDS, MAX_BACKOFF_SECONDS = 0.1, 4.0
NOT_PROCESSED = (408, 429)
MAYBE_PROCESSED = (502, 503, 504)
NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


class Connection:
    """An HTTP connection pool with authentication, retries and the parsing of responses."""

    def __init__(
        self,
        url: str | None,
        api_key: str | None,
        timeout: float,
        retry_seconds: float,
        transport: httpx.BaseTransport | None,
    ) -> None:
        address = _address(url or os.environ.get(URL_VARIABLE) or DEFAULT_URL)
        key = os.environ.get(KEY_VARIABLE, "") if api_key is None else api_key
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.timeout, self._retry_seconds = timeout, retry_seconds
        self._has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"User-Agent": f"shapefit/{__version__}", **_authorization(key.strip())},
            timeout=httpx.Timeout(timeout, connect=CONNECT_SECONDS),
            trust_env=not _is_local(address.host),  # a proxy's loopback is not ours
            transport=transport,
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self, method: str, path: str, *, idempotent: bool = True, retry: bool = True, **parts: Any
    ) -> httpx.Response:
        """Send a request, with retries, and return its successful response.

        A request that is not `idempotent` is retried only if it cannot have been processed.
        """
        pauses, maybe_done = self._backoff() if retry else iter(()), False
        while True:
            try:
                response = self._http.request(method, path, **parts)
            except httpx.RequestError as cause:
                error, retry_after = self._unreachable(cause), 0.0
                was_sent = not isinstance(cause, NEVER_SENT)
                # Where nothing has ever answered, the address is wrong or the service not started.
                may_retry = idempotent if was_sent else self._has_answered
            else:
                self._has_answered, status = True, response.status_code
                if response.is_success or (maybe_done and (method, status) == ("DELETE", 404)):
                    return response
                error, retry_after = error_of(response, self.url), _retry_after(response)
                was_sent = status in MAYBE_PROCESSED
                may_retry = idempotent if was_sent else status in NOT_PROCESSED
            pause, maybe_done = next(pauses, None), maybe_done or was_sent
            if pause is None or not may_retry or retry_after > self._retry_seconds:
                raise error
            time.sleep(max(pause, retry_after))

    def read(self, kind: type[Parsed], method: str, path: str, **parts: Any) -> Parsed:
        """Send a request, and parse its response as a record.

        Fields that a later service adds are kept, as attributes without a type.
        """
        response = self.send(method, path, **parts)
        try:
            return kind.model_validate(response.json(), extra="allow")
        except ValueError as cause:
            raise self.unexpected_response() from cause

    def send_best_effort(self, method: str, path: str) -> None:
        """Try a clean-up request once, ignoring a failure that could hide an earlier error."""
        with suppress(ClientError):
            self.send(method, path, retry=False, timeout=CONNECT_SECONDS)

    def unexpected_response(self) -> ClientError:
        """Make the error for a response that cannot be parsed."""
        return UnreachableError(
            f"{self.url} does not answer as a service of shapefit {__version__} or later does."
        )

    def _backoff(self) -> Iterator[float]:
        """Yield exponentially growing pauses, with jitter so that callers do not keep step."""
        deadline, pause = time.monotonic() + self._retry_seconds, MIN_BACKOFF_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            yield min(left, pause * random.SystemRandom().uniform(0.5, 1))
            pause = min(2 * pause, MAX_BACKOFF_SECONDS)

    def _unreachable(self, cause: httpx.RequestError) -> ClientError:
        reason = re.sub(r"^\[Errno -?\d+\] ", "", str(cause)).rstrip(".") or type(cause).__name__
        return UnreachableError(
            f"No service answers at {self.url} ({reason}). "
            f"Start one with `shapefit serve`, or set {URL_VARIABLE}."
        )


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url.strip() if "://" in url else f"http://{url.strip()}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            # The API's own paths begin with /v1, which people often give as part of the address.
            path = address.path.rstrip("/").removesuffix("/v1")
            return address.copy_with(path=path, query=None, fragment=None)
    raise ClientError(f"The service's URL must have the form {DEFAULT_URL}.")


def _authorization(key: str) -> dict[str, str]:
    if not re.fullmatch("[!-~]*", key):  # httpx's own message would show the key
        raise ClientError("An API key must be in ASCII, with no spaces.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host == "localhost"


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("retry-after", "")
    return float(seconds) if seconds.isdecimal() else 0.0
