"""What a benchmark reports, and how two sides are timed so that a busy machine treats both alike."""

import gc
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    """`value` holds if it is at most `target`, or with `at_least` no less. `basis` gives what it was made from."""

    work: str
    basis: str
    value: float
    target: float
    unit: str = "times"
    at_least: bool = False

    @property
    def holds(self) -> bool:
        return bool(self.value >= self.target if self.at_least else self.value <= self.target)


class Skipped(Exception):
    """A peer or the reference data is absent."""


class Pair(NamedTuple):
    """Medians over the turns. `ratio` is the median of each turn's own, in which a slow spell cancels."""

    first: float
    second: float
    ratio: float


def paired(turns: list[tuple[float, float]]) -> Pair:
    first, second = map(statistics.median, zip(*turns, strict=True))
    return Pair(first, second, statistics.median(first / second for first, second in turns))


def in_turns(first: Callable[[], float], second: Callable[[], float], turns: int) -> Pair:
    """Each side gives its own cost. The first turn only warms up."""
    return paired([(first(), second()) for _ in range(turns + 1)][1:])


def processor_s(work: Callable[[], object], times: int = 1) -> float:
    gc.collect()
    began_s = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began_s) / times


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def durations(first_s: float, second_s: float) -> str:
    return f"{duration(first_s)} / {duration(second_s)}"
