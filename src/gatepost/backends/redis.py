"""Counters in Redis, shared by every process that points at it."""

import json
from collections.abc import Sequence
from typing import Any

from ..engine.questions import Count, Peek
from . import outages
from .counters import BatchingCounters, Counting

# One call for a whole batch. Each step takes the next key. (SET with both NX and GET needs Redis 7.)
_SCRIPT = """
local answers = {}
for i, step in ipairs(cjson.decode(ARGV[1])) do
  local key, kind, seconds, value = KEYS[i], step[1], step[2], step[3]
  if kind == 'add' then
    local count, left = redis.call('INCRBY', key, value), redis.call('PTTL', key)
    if left < 0 then
      left = seconds * 1000
      redis.call('EXPIRE', key, seconds)
    end
    answers[i] = {count, left}
  elseif kind == 'claim' and redis.call('SET', key, value, 'NX', 'EX', seconds) then
    answers[i] = cjson.null
  else
    answers[i] = redis.call('GET', key) or cjson.null
  end
end
return cjson.encode(answers)
"""


class RedisCounters(BatchingCounters):
    """Counters in Redis. `timeout` is short because a visitor is waiting; after it, local limits apply."""

    def __init__(self, url: str, *, prefix: str = "gatepost:", timeout: float = 0.25) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError as error:
            raise ImportError("Redis counters need the redis extra: install gatepost[redis]") from error
        self._prefix = prefix
        self._client: Any = redis.Redis.from_url(
            url,
            decode_responses=True,
            socket_timeout=timeout,
            socket_connect_timeout=timeout,
            retry=Retry(NoBackoff(), 0),
        )
        self._script = self._client.register_script(_SCRIPT)

    def answer_all(self, questions: Sequence[Counting]) -> list[Any]:
        keys: list[str] = []
        steps: list[tuple[object, ...]] = []
        for question in questions:
            if isinstance(question, Peek):
                keys += question.keys
                steps += [("read",)] * len(question.keys)
            elif isinstance(question, Count):
                keys.append(question.key)
                steps.append(("add", str(question.seconds), str(question.amount)))
            else:
                keys.append(question.key)
                steps.append(("claim", str(question.seconds), question.value))
        try:
            reply = self._script([self._prefix + key for key in keys], [json.dumps(steps)])
        except Exception as error:
            outages.report("Redis", error)
            raise
        replies = iter(json.loads(reply))
        answers: list[Any] = []
        for question in questions:
            if isinstance(question, Peek):
                answers.append([int(next(replies) or 0) for _ in question.keys])
            elif isinstance(question, Count):
                count, left = next(replies)
                answers.append((count, left / 1000))
            else:
                answers.append(next(replies))
        return answers

    def info(self) -> dict[str, Any]:
        """Redis's INFO, which has its version and its eviction policy."""
        return dict(self._client.info())

    def close(self) -> None:
        self._client.close()
