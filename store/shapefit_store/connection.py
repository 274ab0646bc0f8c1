"""Clients for a Redis URL. Neither connects before its first command."""

import redis
import redis.asyncio

# A Redis that is down is noticed at once, and one that is storing a large array is given time.
TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 30}


def connect(url: str) -> redis.Redis:
    return redis.Redis.from_url(url, **TIMEOUTS)


def connect_async(url: str) -> redis.asyncio.Redis:
    """A burst of requests waits its turn for a connection, where the default pool would fail."""
    pool = redis.asyncio.BlockingConnectionPool.from_url(url, **TIMEOUTS)
    return redis.asyncio.Redis.from_pool(pool)
