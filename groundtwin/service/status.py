"""What one cycle saw and did."""

from collections.abc import Mapping
from typing import NamedTuple

from controller.decision import Decision
from twin.cycle import Now, Snapshot


class Status(NamedTuple):
    cycle: int
    now: Now
    dt_s: float
    snapshot: Snapshot
    twin: Mapping[str, float]
    decision: Decision
