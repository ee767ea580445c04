"""The cache in Redis, with this machine's files to stand in while Redis is down."""

import logging
import time
from contextlib import suppress
from typing import Any

from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache
from django.core.cache.backends.filebased import FileBasedCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

logger = logging.getLogger(__name__)

# One sign-in asks the cache a dozen times, and must not wait for a silent server at each.
RETRY_SECONDS = 10
# allauth's counts of attempts and its used one-time codes. They are always in the files too, so
# that neither an outage nor an emptied Redis lifts a lock-out.
_SIGN_IN_KEYS = "allauth"
_ABSENT = object()
_down_until: dict[str, float] = {}


class RedisOrFileCache(BaseCache):
    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        self._location = location
        self._redis = RedisCache(location, params)
        self._files = FileBasedCache(params["STAND_IN"]["LOCATION"], params["STAND_IN"])

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        found = self._ask("get", key, _ABSENT, version)
        if found is _ABSENT and self._is_in_files(key):
            return self._files.get(key, default, version)
        return default if found is _ABSENT else found

    def set(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        self._ask("set", key, value, timeout, version)
        if self._is_in_files(key):
            self._files.set(key, value, timeout, version)

    def add(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        if self._ask("add", key, value, timeout, version) is False:
            return False
        return not self._is_in_files(key) or self._files.add(key, value, timeout, version)

    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> bool:
        in_files = self._files.touch(key, timeout, version)
        return self._ask("touch", key, timeout, version) is True or in_files

    def delete(self, key: Any, version: int | None = None) -> bool:
        in_files = self._files.delete(key, version)
        return self._ask("delete", key, version) is True or in_files

    def clear(self) -> None:
        self._files.clear()
        with suppress(RedisError):
            self._redis.clear()

    def _is_in_files(self, key: Any) -> bool:
        return self._is_down() or str(key).startswith(_SIGN_IN_KEYS)

    def _is_down(self) -> bool:
        return time.monotonic() < _down_until.get(self._location, 0)

    def _ask(self, method: str, *arguments: Any) -> Any:
        """Redis's answer, or `_ABSENT` if it gives none."""
        if self._is_down():
            return _ABSENT
        try:
            return getattr(self._redis, method)(*arguments)
        except RedisError as error:
            _down_until[self._location] = time.monotonic() + RETRY_SECONDS
            logger.warning("Redis failed, so this machine caches and counts alone: %s", error)
            return _ABSENT
