"""The parameters that several routes share."""

from typing import Annotated

from fastapi import Path, Query
from pydantic import AfterValidator

from shapefit_store.keys import is_id
from shapefit_store.records import Record

DEFAULT_PAGE_SIZE = 50


class Page(Record):
    next_page_token: str | None
    """The `page_token` of the next page; null on the last."""


def _issued(token: str) -> str:
    if token and not is_id(token):
        raise ValueError("must be the `next_page_token` of an earlier page")
    return token


PageSize = Annotated[int, Query(ge=1, le=1000)]
PageToken = Annotated[
    str, Query(description="The `next_page_token` of the page before."), AfterValidator(_issued)
]
ModelReference = Annotated[str, Path(description="A model's id or name.", examples=["output"])]
