"""The methods that the collections of jobs, models, surfaces and tables share."""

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
    """A REST collection, whose items can be read and listed."""

    _noun: str
    _record: type[Item]

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._root = f"/v1/{self._noun}s"

    def get(self, item: Item | str) -> Item:
        """Fetch one job, model, surface or table as it now stands.

        Parameters
        ----------
        item : record or str
            Its record, its id or, for a model or a surface, its name.

        Returns
        -------
        Job, Model, Surface or Table
            Its record.

        Raises
        ------
        NotFoundError
            If there is none.
        """
        return self._connection.read(self._record, "GET", self._path(item))

    def list(self) -> Iterator[Item]:
        """Iterate over the whole collection, newest first.

        A page is fetched when it is reached.

        Yields
        ------
        Job, Model, Surface or Table
            Each item's record.
        """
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
    """A collection whose items can also be deleted."""

    def delete(self, item: Item | str) -> None:
        """Delete one item.

        Parameters
        ----------
        item : record or str
            Its record or its id.

        Raises
        ------
        NotFoundError
            If there is none.
        """
        self._connection.send("DELETE", self._path(item))


class Portable(Deletable[Item]):
    """A collection of models or surfaces, which have names and can be exported and imported."""

    _import_route = ""

    def delete(self, item: Item | str) -> None:
        """Delete a model or a surface, and its name with it.

        Parameters
        ----------
        item : Model, Surface or str
            Its record, its id or its name.

        Raises
        ------
        NotFoundError
            If there is none.
        """
        # By its id: between two tries, a name could move to a newer one.
        super().delete(self.get(item) if isinstance(item, str) else item)

    def export(self, item: Item | str) -> bytes:
        """Download a whole model or surface, including the data that it was fitted to.

        Parameters
        ----------
        item : Model, Surface or str
            Its record, its id or its name.

        Returns
        -------
        bytes
            A safetensors file, for `import_`.
        """
        return self._connection.send("GET", f"{self._path(item)}/export").content

    def import_(self, file: File, name: str | None = None) -> Item:
        """Store an exported model or surface under a new id.

        Parameters
        ----------
        file : path, bytes or binary file
            What `export` returned.
        name : str, optional
            A name for it. The name in the file is not used.

        Returns
        -------
        Model or Surface
            The new record.

        Raises
        ------
        InvalidRequestError
            If the file is damaged, of another kind, or past one of the service's limits.
        """
        return self._connection.read(
            self._record,
            "POST",
            self._root + self._import_route,
            content=file_bytes(file),
            headers=BINARY,
            params=given({"name": name}),
            idempotent=False,
        )
