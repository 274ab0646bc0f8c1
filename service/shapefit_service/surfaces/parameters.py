"""The path parameter of the surfaces' routes."""

from typing import Annotated

from fastapi import Path

_SURFACE = "A surface's id or name."
SurfaceReference = Annotated[str, Path(description=_SURFACE, examples=["index"])]

# For the route that reads its parameters itself.
SURFACE_PARAMETER = {
    "name": "surface",
    "in": "path",
    "required": True,
    "description": _SURFACE,
    "schema": {"type": "string", "examples": ["index"]},
}
