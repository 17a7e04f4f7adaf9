"""Limits the rate of each caller's requests."""

import time

_MINUTE = 60.0
_CALLERS_KEPT = 10_000


class RateLimit:
    """A token bucket for each caller, which holds a minute's worth. For one thread."""

    def __init__(self, per_minute: int) -> None:
        self.per_minute = per_minute
        self._full_at: dict[str, float] = {}

    def delay(self, caller: str) -> float:
        """Count a request and return 0; or, past the limit, the seconds until one is allowed."""
        now = time.monotonic()
        debt = max(self._full_at.get(caller, now) - now, 0) + _MINUTE / self.per_minute
        if debt > _MINUTE:
            return debt - _MINUTE
        self._full_at.pop(caller, None)  # so that the callers stay in order of their last request
        self._full_at[caller] = now + debt
        if len(self._full_at) > _CALLERS_KEPT:
            del self._full_at[next(iter(self._full_at))]
        return 0
