"""Clients for a Redis URL. Neither connects before its first command."""

import redis
import redis.asyncio

# A Redis that is down is noticed at once, and one that is storing a large array is given time.
TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 30}


def connect(url: str) -> redis.Redis:
    """Return a blocking client."""
    return redis.Redis.from_url(url, **TIMEOUTS)


def durability_warnings(client: redis.Redis) -> list[str]:
    """Warn of each setting by which the server can lose what it has accepted."""
    info, found = client.info(), []
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        found.append(
            f"Redis has maxmemory-policy {policy}, so it may delete jobs and models when it is "
            "full. Set it to noeviction."
        )
    if info.get("aof_enabled") == 0:
        found.append(
            "Redis keeps no append-only file, so a crash of it loses jobs and models. "
            "Set appendonly yes and appendfsync always."
        )
    return found


def connect_async(url: str) -> redis.asyncio.Redis:
    """Return an asyncio client.

    A burst of requests queues for its connections, where the default pool would fail.
    """
    pool = redis.asyncio.BlockingConnectionPool.from_url(url, **TIMEOUTS)
    return redis.asyncio.Redis.from_pool(pool)
