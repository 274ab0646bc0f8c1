"""Pages of ids, newest first. Additions and deletions never shift a later page."""

from typing import cast

from redis import Redis


def page_of_ids(
    redis: Redis, index: str, size: int, after: str | None
) -> tuple[list[str], str | None]:
    """Up to `size` ids older than `after`, and the `after` of the next page if there is one."""
    found = redis.zrevrangebylex(index, f"({after}" if after else "+", "-", 0, size + 1)
    ids = [member.decode() for member in cast(list[bytes], found)]
    return ids[:size], ids[size - 1] if len(ids) > size else None
