"""The servers' flags. Each is also an environment variable: --data-dir is SHAPEFIT_DATA_DIR."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def variable(name: str) -> str:
    return "SHAPEFIT_" + name.lstrip("-").replace("-", "_").upper()


def setting(flag: str, meaning: str, **details: Any) -> Callable[[Command], Command]:
    details.setdefault("show_default", True)
    return click.option(flag, help=meaning, envvar=variable(flag), show_envvar=True, **details)


def redis_url(required: bool) -> Callable[[Command], Command]:
    meaning = "The Redis that holds jobs and models, as redis://HOST:PORT/DB."
    return setting("--redis-url", meaning, metavar="URL", required=required, callback=_check_url)


def _check_url(_context: click.Context, _option: click.Parameter, url: str | None) -> str | None:
    from shapefit_store.connection import connect

    try:
        if url is not None:
            connect(url)
    except ValueError:
        # The parser's own message could show a password.
        raise click.BadParameter(
            "must be redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix:///PATH."
        ) from None
    return url


def _start_logging(_context: click.Context, _option: click.Parameter, level: str) -> str:
    os.environ[variable("log_level")] = level  # for the processes that this one starts
    logging.basicConfig(level=level.upper(), format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("numba").setLevel(logging.WARNING)
    return level


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "shapefit"


host = setting("--host", "The address to listen on.", default="127.0.0.1")
port = setting(
    "--port",
    "The port to listen on; 0 takes a free one.",
    default=8000,
    type=click.IntRange(0, 65535),
)
cache_mb = setting(
    "--cache-mb", "Memory for recently queried models.", default=512, type=click.IntRange(min=0)
)
workers = setting("--workers", "How many jobs run at once.", default=2, type=click.IntRange(min=1))
threads = setting(
    "--threads",
    "Threads that the running jobs divide among them.",
    type=click.IntRange(min=1),
    show_default="one for each core",
)
data_dir = setting(
    "--data-dir",
    "Where the embedded Redis keeps its data.",
    default=_default_data_dir,
    type=click.Path(file_okay=False, path_type=Path),
    show_default="~/.local/share/shapefit",
)
log_level = setting(
    "--log-level",
    "How much to log; debug adds a line for each request.",
    default="info",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    callback=_start_logging,
    expose_value=False,
)
