"""Keeps the fluid that goes into the ground above its freezing point."""

from collections.abc import Mapping
from typing import Any

from controller.decision import Lockout, duration
from controller.timers import NEVER, Restart, Timers

_RELEASE_K = 1.0


class Frost:
    def __init__(self, freezing_c: float, margin_k: float, rest_s: float, timers: Timers) -> None:
        self._freezing_c = freezing_c
        self._limit_c = freezing_c + margin_k
        self._rest_s = rest_s
        self._timers = timers
        self._tripped_c = 0.0
        self._tripped_s = NEVER
        self.lockout: Lockout | None = None

    def watch(self, inlet_c: float | None) -> None:
        timers = self._timers
        if inlet_c is None:
            return
        if self.lockout is None:
            if inlet_c <= self._limit_c:
                timers.tell("lockout", self._trip(inlet_c, timers.mark()).message, key="frost")
        elif inlet_c >= self._limit_c + _RELEASE_K and timers.passed(self._tripped_s, self._rest_s):
            self.lockout = None
            timers.mark()
            timers.tell(
                "release", f"Store released: the fluid into the ground is back at {inlet_c:.1f} °C", key="frost"
            )

    def reset(self) -> None:
        self.lockout = None

    def _trip(self, inlet_c: float, since_s: float) -> Lockout:
        why = f"the fluid into the ground reached {inlet_c:.1f} °C, and freezes at {self._freezing_c:.1f} °C"
        released = f"after {duration(self._rest_s)}, once it is back at {self._limit_c + _RELEASE_K:.1f} °C"
        self._tripped_c, self._tripped_s = inlet_c, since_s
        self.lockout = Lockout("frost", "Store shut out for frost", why, released)
        return self.lockout

    def save(self) -> dict[str, Any] | None:
        return {"inlet_c": self._tripped_c, "age_s": self._timers.age(self._tripped_s)} if self.lockout else None

    def restore(self, saved: Mapping[str, Any] | None, restart: Restart) -> None:
        if saved:
            self._trip(float(saved["inlet_c"]), restart.since(saved["age_s"]))
