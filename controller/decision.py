"""What the controller answers in one cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from twin.cycle import Command, Condition, Event
from twin.signals import Mode


@dataclass(frozen=True)
class Lockout:
    """Equipment that a protection holds off."""

    key: str
    what: str
    why: str
    released_by: str

    @cached_property
    def message(self) -> str:
        return f"{self.what}: {self.why}. Released {self.released_by}."

    @cached_property
    def stop(self) -> Command:
        return Command(0.0, self.message)


class Decision(NamedTuple):
    """`commands` is all that was decided, for display. Only `writes` may go to the plant.

    `next_due_s` is how long the same readings keep the same decision. With `timers_changed`, save before writing.
    """

    mode: Mode
    commands: Mapping[str, Command]
    writes: Mapping[str, Command]
    conditions: Sequence[Condition]
    events: Sequence[Event]
    lockouts: Sequence[Lockout]
    next_due_s: float
    timers_changed: bool


def duration(seconds: float) -> str:
    """A time as an operator says it."""
    if seconds >= 7200:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"


def spoken(mode: Mode) -> str:
    return mode.label.replace("_", " ")
