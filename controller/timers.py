"""The controller's sense of time, and its notes on one cycle."""

import math
from typing import NamedTuple

from twin.cycle import Event, Now

NEVER = -math.inf
"""The time of something that has not happened: every wait since then is over."""

_ROUNDING_S = 1e-6


class Timers:
    """Every wait goes through `passed`, which is how the next moment that matters is known exactly."""

    def __init__(self) -> None:
        self.now_s = NEVER
        self.due_s = math.inf
        self.changed = False
        self.events: list[Event] = []
        self._offset_s = 0.0

    def follow(self, now: Now) -> float:
        """A clock that runs backwards, as a simulator's may, only stands still for us."""
        now_s = now.monotonic_s + self._offset_s
        if now_s < self.now_s:
            self._offset_s += self.now_s - now_s
        else:
            self.now_s = now_s
        return self.now_s

    def passed(self, since_s: float, duration_s: float) -> bool:
        left_s = since_s + duration_s - self.now_s
        if left_s <= _ROUNDING_S:
            return True
        if left_s < self.due_s:
            self.due_s = left_s
        return False

    def mark(self) -> float:
        """The present time, for a change that other rules must see and a restart must not lose."""
        self.changed = True
        return self.now_s

    def tell(self, kind: str, message: str, **details: object) -> None:
        self.events.append(Event(kind, message, details))

    def age(self, since_s: float) -> float | None:
        """A time as it is saved."""
        return None if since_s == NEVER else self.now_s - since_s


class Restart(NamedTuple):
    """Turns saved ages back into times. `gap_s` is no longer than the service was really down."""

    now_s: float
    gap_s: float

    def since(self, age_s: float | None) -> float:
        if age_s is None:
            return NEVER
        if not 0 <= age_s < math.inf:
            raise ValueError(f"{age_s} is not an age")
        return self.now_s - self.gap_s - age_s
