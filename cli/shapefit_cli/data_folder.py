"""Sole use of a data folder: two servers that append to one file would ruin it."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import click

LOCK_WAIT_SECONDS = 30.0


@contextmanager
def locked(data_dir: Path) -> Iterator[BinaryIO]:
    """Lock the data folder, and yield a lock for Redis to inherit and hold while it can write.

    Another `serve` is refused at once. The Redis of one that was killed is given time to stop.
    """
    with _open(data_dir, "serve.lock") as ours, _open(data_dir, "redis.lock") as for_redis:
        if not _acquire(ours, 0):
            raise click.ClickException(
                f"Another shapefit is using {data_dir}. Stop it, or choose another --data-dir."
            )
        if not _acquire(for_redis, LOCK_WAIT_SECONDS):
            raise click.ClickException(
                f"The redis-server of an earlier shapefit is still using {data_dir}. Stop it."
            )
        yield for_redis


def _open(data_dir: Path, name: str) -> BinaryIO:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        return (data_dir / name).open("wb")
    except OSError as error:
        message = f"Cannot write to {data_dir}: {error.strerror}. Choose another --data-dir."
        raise click.ClickException(message) from None


def _acquire(lock: BinaryIO, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.05)
