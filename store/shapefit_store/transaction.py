"""Writes that happen all together or not at all.

MULTI will not do for these: a full Redis refuses it even if it would only delete. A script whose
first write frees memory is allowed to run to its end, so jobs can end and memory can be freed.

Redis serves nobody else during a script and holds several copies of its arguments. So the chunks
of large arrays go ahead one by one, to a hash that expires unless the script gives it its name.
"""

import secrets
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from pydantic_core import to_json
from redis import Redis, RedisError
from redis.client import Pipeline

from shapefit_store import keys

LARGE_BYTES = 2**19
STAGED_SECONDS = 120

Command = Sequence[Any]

SCRIPT = """
local plan = cjson.decode(ARGV[1])
for key, value in pairs(plan.unchanged) do
    if (redis.call('GET', key) or '') ~= value then return 0 end
end
for key, length in pairs(plan.shorter) do
    if redis.call('LLEN', key) >= length then return 0 end
end
for key, fields in pairs(plan.staged) do
    if redis.call('HLEN', key) ~= fields then
        return redis.error_reply('ERR chunks expired before their commit')
    end
end
local first = 2
for _, words in ipairs(plan.commands) do
    redis.call(unpack(ARGV, first, first + words - 1))
    first = first + words
end
return 1
"""


def begin(redis: Redis, *, even_if_full: bool) -> Pipeline:
    """A pipeline that only gathers commands, for `commit`. It takes no connection."""
    pipe = redis.pipeline()
    if even_if_full:
        pipe.delete(keys.NOTHING)
    return pipe


def commit(
    redis: Redis,
    pipe: Pipeline,
    *,
    if_unchanged: Mapping[str, bytes | None] | None = None,
    if_shorter: Mapping[str, int] | None = None,
) -> bool:
    """Run the commands, if each string holds the given text and each list is under its length.

    A hash that gets large arrays must be new.
    """
    commands = [command for command, _options in pipe.command_stack]
    prelude = [command for command in commands[:1] if command == ("DEL", keys.NOTHING)]
    large = [command for command in commands if _is_large(command)]
    stages = {command[1]: keys.staged(secrets.token_hex()) for command in large}
    renames = [(("RENAME", stage, key), ("PERSIST", key)) for key, stage in stages.items()]
    rest = [
        *chain.from_iterable(renames),
        *(command for command in commands if not _is_large(command)),
    ]
    try:
        for _, key, field, chunk in large:
            writes = [("HSET", stages[key], field, chunk), ("EXPIRE", stages[key], STAGED_SECONDS)]
            _run(redis, prelude + writes)
        fields = Counter(stages[command[1]] for command in large)
        return _run(redis, rest, if_unchanged, if_shorter, fields)
    finally:
        if stages:
            with suppress(RedisError):
                redis.unlink(*stages.values())


def _is_large(command: Command) -> bool:
    is_one_field = command[0] == "HSET" and len(command) == 4
    return is_one_field and isinstance(command[3], memoryview) and command[3].nbytes >= LARGE_BYTES


def _run(
    redis: Redis,
    commands: Sequence[Command],
    unchanged: Mapping[str, bytes | None] | None = None,
    shorter: Mapping[str, int] | None = None,
    staged: Mapping[str, int] | None = None,
) -> bool:
    plan = {
        "unchanged": {key: text or "" for key, text in (unchanged or {}).items()},
        "shorter": shorter or {},
        "staged": staged or {},
        "commands": [len(command) for command in commands],
    }
    return bool(redis.eval(SCRIPT, 0, to_json(plan), *chain.from_iterable(commands)))
