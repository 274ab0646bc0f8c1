"""Serves the page at /, and its files under /static. None of it needs a key."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

STATIC = Path(__file__).with_name("static")
EMPTY_TEXT = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    # plotly.js adds its rules to an empty <style>, and clears elements with style="".
    "style-src": f"'self' 'unsafe-hashes' {EMPTY_TEXT}",
    "img-src": "'self' data: blob:",
    "connect-src": "'self'",
    "base-uri": "'none'",
    "form-action": "'none'",
    "frame-ancestors": "'none'",
}
HEADERS = {
    "Content-Security-Policy": "; ".join(f"{kind} {sources}" for kind, sources in POLICY.items()),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # or an upgrade would leave old modules beside new ones
}


class PageFiles(StaticFiles):
    """Static files, served with the page's security headers."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(HEADERS)
        return response


def mount_page(app: FastAPI) -> None:
    """Add the routes of the page, of its files and of plotly.js to the app."""
    own = PageFiles(directory=STATIC)
    _serve_file(app, "/", own, "index.html")
    _serve_file(app, "/static/plotly.min.js", PageFiles(directory=_plotly_data()), "plotly.min.js")
    app.mount("/static", own)


def _serve_file(app: FastAPI, path: str, files: PageFiles, name: str) -> None:
    async def endpoint(request: Request) -> Response:
        return await files.get_response(name, request.scope)

    app.add_route(path, endpoint, include_in_schema=False)


def _plotly_data() -> Path:
    """The folder in which the plotly package carries plotly.js. Finding it imports nothing."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The web page needs the package plotly.", name="plotly")
    return Path(package.origin).with_name("package_data")
