"""The whole service on one machine: the same commands that a deployment runs apart."""

import os
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from shapefit_cli.children import Children
from shapefit_cli.embedded_redis import embedded_redis
from shapefit_cli.options import variable

# -P keeps the current folder's files from standing in for installed modules.
SHAPEFIT = (sys.executable, "-P", "-m", "shapefit_cli")


@contextmanager
def running_stack(
    listener: socket.socket,
    data_dir: Path,
    redis_url: str | None,
    settings: Mapping[str, object],
    restart: bool = True,
) -> Iterator[Children]:
    """Start Redis unless there is a URL, the workers and the API; stop them in reverse.

    The listener outlives the API, so requests wait rather than fail while it is started again.
    """
    children, fd = Children(restart), listener.fileno()
    with ExitStack() as stack:
        redis_url = redis_url or stack.enter_context(embedded_redis(data_dir, children))
        env = _environment({**settings, "redis_url": redis_url})
        api = [*SHAPEFIT, "api", f"--serve-fd={fd}"]
        stack.enter_context(children.running("worker pool", [*SHAPEFIT, "worker"], env=env))
        stack.enter_context(children.running("API", api, env=env, pass_fds=[fd]))
        yield children


def _environment(settings: Mapping[str, object]) -> dict[str, str]:
    """The children's environment with the settings, where `ps` does not show a password."""
    given = {variable(name): str(value) for name, value in settings.items() if value is not None}
    return os.environ | given
