"""Where the machine code of kernels is kept between starts, and under which key."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType


@cache
def cache_root() -> Path | None:
    """The first cache folder that can be written, or None, when every start compiles."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in (
        os.environ.get("NUMBA_CACHE_DIR"),
        user_cache,
        Path(__file__).parent / "__pycache__",
    ):
        if base and Path(base).is_absolute():
            root = Path(base) / "shapefit-kernels"
            try:
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except OSError:
                continue
            return root
    return None


@cache
def source_digest(module_name: str) -> str:
    """A hash of the source of a module, and of all the package's modules that it reaches."""
    reached, waiting = set(), [module_name]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting.extend(_own_imports(sys.modules[name]))
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(reached))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def _own_imports(module: ModuleType) -> Iterator[str]:
    """The package's modules from which this one took a module, a function or a class."""
    for value in vars(module).values():
        name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if isinstance(name, str) and name.startswith("shapefit."):
            yield name
