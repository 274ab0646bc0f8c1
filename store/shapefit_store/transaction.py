"""Writes that happen all together or not at all, in one round trip.

MULTI will not do for these: a full Redis refuses it even if it would only delete. A script whose
first write frees memory is allowed to run to its end, so jobs can end and room can be made.
"""

from collections.abc import Mapping
from itertools import chain

from pydantic_core import to_json
from redis import Redis
from redis.client import Pipeline

from shapefit_store import keys

SCRIPT = """
local plan = cjson.decode(ARGV[1])
for key, value in pairs(plan.unchanged) do
    if (redis.call('GET', key) or '') ~= value then return 0 end
end
for key, length in pairs(plan.shorter) do
    if redis.call('LLEN', key) >= length then return 0 end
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
    """Run the commands, if each string holds the given text and each list is under its length."""
    commands = [words for words, _options in pipe.command_stack]
    plan = {
        "unchanged": {key: text or "" for key, text in (if_unchanged or {}).items()},
        "shorter": if_shorter or {},
        "commands": [len(words) for words in commands],
    }
    return bool(redis.eval(SCRIPT, 0, to_json(plan), *chain.from_iterable(commands)))
