"""A client whose transport records its requests, and injects failures into them."""

import httpx
import pytest

from shapefit_client import Client


class FlakyTransport(httpx.HTTPTransport):
    """A real HTTP transport that records requests, and fails those that it is told to."""

    def __init__(self):
        super().__init__()
        self.requests, self._failures = [], []

    def drop_response(self, method, path):
        """Let the service process the next such request, and then break the connection."""
        self._failures.append((method, path, None))

    def intercept(self, method, path, response):
        """Give a response, or raise an exception, in place of sending the next such request."""
        self._failures.append((method, path, response))

    def sent(self, method, path):
        """Return the recorded requests with this method and this text in their path."""
        return [request for request in self.requests if _matches(request, method, path)]

    def handle_request(self, request):
        self.requests.append(request)
        if not self._failures or not _matches(request, *self._failures[0][:2]):
            return super().handle_request(request)
        outcome = self._failures.pop(0)[2]
        if outcome is None:
            super().handle_request(request).read()
            raise httpx.ReadError("Connection reset by peer")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def _matches(request, method, path):
    return request.method == method and path in request.url.path


@pytest.fixture
def transport():
    return FlakyTransport()


@pytest.fixture
def flaky_client(user_variables, transport):
    with Client(*user_variables.values(), transport=transport) as client:
        yield client
