"""The mode that the plant's valves are set for."""

from collections.abc import Mapping
from typing import Any

from controller.decision import spoken
from controller.guard.ranges import bounds
from controller.timers import NEVER, Restart, Timers
from twin.cycle import Limits
from twin.signals import Mode


class Valves:
    """`since_s` is when the mode began, and `moved_s` when the valves may last have moved."""

    def __init__(self, limits: Limits | None, changeover_s: float, timers: Timers) -> None:
        self._low, self._high = bounds("mode", limits or Limits())
        self._changeover_s = changeover_s if limits else 0.0
        self._timers = timers
        self.written = limits is not None
        self.commanded = False
        self.mode = Mode.OFF
        self.since_s = self.moved_s = NEVER

    def allows(self, mode: float) -> bool:
        return self._low <= mode <= self._high

    def watch(self, held: float | None, mute: bool) -> None:
        """They begin to move only when the device has the mode."""
        if self.commanded and self.allows(self.mode) and (mute if held is None else held != self.mode):
            self.moved_s = self._timers.now_s

    def settled(self) -> bool:
        return self._timers.passed(self.moved_s, self._changeover_s)

    def turn(self, mode: Mode, reason: str) -> None:
        if mode is not self.mode:
            message = f"Mode changed from {spoken(self.mode)} to {spoken(mode)}. {reason}"
            self._timers.tell("mode", message, mode=mode.label, before=self.mode.label)
            self.mode = mode
            self.since_s = self.moved_s = self._timers.mark()

    def save(self) -> dict[str, Any]:
        return {"mode": int(self.mode), "age_s": self._timers.age(self.since_s)}

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        self.mode = Mode(saved["mode"])
        self.since_s = restart.since(saved["age_s"])
