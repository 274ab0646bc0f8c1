import httpx
import pytest

from shapefit_client import Client


class Wire(httpx.HTTPTransport):
    """The real network, with a record of the requests and a list of mishaps to come."""

    def __init__(self):
        super().__init__()
        self.requests, self._mishaps = [], []

    def lose_answer(self, method, path):
        """The service does what is asked, and the connection breaks."""
        self._mishaps.append((method, path, None))

    def turn_away(self, method, path, response):
        """A response, or an exception, in place of the service's."""
        self._mishaps.append((method, path, response))

    def sent(self, method, path):
        return [request for request in self.requests if _is(request, method, path)]

    def handle_request(self, request):
        self.requests.append(request)
        if not self._mishaps or not _is(request, *self._mishaps[0][:2]):
            return super().handle_request(request)
        outcome = self._mishaps.pop(0)[2]
        if outcome is None:
            super().handle_request(request).read()
            raise httpx.ReadError("Connection reset by peer")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def _is(request, method, path):
    return request.method == method and path in request.url.path


@pytest.fixture
def wire():
    return Wire()


@pytest.fixture
def wired(user_variables, wire):
    with Client(*user_variables.values(), transport=wire) as client:
        yield client
