"""What jobs, models, surfaces and tables have in common."""

from collections.abc import Iterator
from typing import Any, Generic, TypeVar
from urllib.parse import quote

from shapefit_client.bodies import BINARY, File, file_bytes, given
from shapefit_client.connection import Connection
from shapefit_client.errors import NotFoundError
from shapefit_client.records import Record, Stored

Item = TypeVar("Item", bound=Stored)

PAGE_SIZE = 100


class _Page(Record):
    next_page_token: str | None


class Resource(Generic[Item]):
    """Wherever one is meant, its record, its id or its name will do."""

    _noun: str
    _record: type[Item]

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._root = f"/v1/{self._noun}s"

    def get(self, item: Item | str) -> Item:
        return self._connection.read(self._record, "GET", self._path(item))

    def list(self) -> Iterator[Item]:
        """Newest first. A page is fetched when it is reached."""
        params: dict[str, Any] = {"page_size": PAGE_SIZE, "page_token": ""}
        while params["page_token"] is not None:
            page = self._connection.read(_Page, "GET", self._root, params=params)
            for fields in getattr(page, f"{self._noun}s"):
                yield self._record.model_validate(fields, extra="allow")
            params["page_token"] = page.next_page_token

    def _path(self, item: Item | str) -> str:
        reference = item if isinstance(item, str) else item.id
        # As a path, these would lead to another route. Nothing can have such a name.
        if reference in ("", ".", "..") or "/" in reference:
            raise NotFoundError(404, f"There is no {self._noun} {reference!r}.")
        return f"{self._root}/{quote(reference, safe='', errors='replace')}"


class Deletable(Resource[Item]):
    def delete(self, item: Item | str) -> None:
        self._connection.send("DELETE", self._path(item))


class Portable(Deletable[Item]):
    """Models and surfaces: they have names, and can be saved as files."""

    _import_route = ""

    def delete(self, item: Item | str) -> None:
        # By its id: between two tries, a name could move to a newer one.
        super().delete(self.get(item) if isinstance(item, str) else item)

    def export(self, item: Item | str) -> bytes:
        """All of it, as a safetensors file."""
        return self._connection.send("GET", f"{self._path(item)}/export").content

    def import_(self, file: File, name: str | None = None) -> Item:
        """Store an exported file under a new id."""
        return self._connection.read(
            self._record,
            "POST",
            self._root + self._import_route,
            content=file_bytes(file),
            headers=BINARY,
            params=given({"name": name}),
            repeatable=False,
        )
