"""The parameters and dependencies that the routes of several features share."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import AfterValidator

from shapefit_service.backend.state import backend_of
from shapefit_store.keys import is_id
from shapefit_store.records import Record

DEFAULT_PAGE_SIZE = 50


class Page(Record):
    """One page of a list."""

    next_page_token: str | None
    """The `page_token` of the next page; null on the last."""


def _check_page_token(token: str) -> str:
    if token and not is_id(token):
        raise ValueError("must be the `next_page_token` of an earlier page")
    return token


async def _invalidate_references_afterwards(request: Request) -> AsyncIterator[None]:
    """Empty the cache of names after a route, so that queries see what it has shown.

    A response may tell of a moved name or a deleted result before Redis's notification arrives.
    """
    try:
        yield
    finally:
        backend_of(request).reader.invalidate_references()


INVALIDATE_REFERENCES = Depends(_invalidate_references_afterwards, scope="function")

PageSize = Annotated[int, Query(ge=1, le=1000)]
PageToken = Annotated[
    str,
    Query(description="The `next_page_token` of the page before."),
    AfterValidator(_check_page_token),
]
