"""The year before the demo begins, run in memory and put in the journal."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from config.inputs import surroundings
from config.plant_file import PlantFile
from controller.decision import Decision
from drivers.history.journal import Journal
from groundtwin.plc.build import build_plc
from groundtwin.service.following import Following
from groundtwin.simulation.loop import ClosedLoop
from twin.cycle import Now, Snapshot
from twin.plant.surroundings import Surroundings

_HOUR_S = 3600
_DAYS = 365
_RECENT_HOURS, _RECENT_STEP_S = 24, 120  # what the short trends show
_LEAD_S = 900
_HANDOVER_S = 60


def record_past(
    plant: PlantFile, journal: Journal, before_s: float, progress: Callable[[float], None]
) -> dict[str, Any]:
    """Returns the soft PLC's saved state at its end."""
    around = surroundings(plant)
    end_s = _lively_hour_s(around, before_s)
    start_s = end_s - _DAYS * 24 * _HOUR_S
    plc = build_plc(plant, end_s - _LEAD_S)
    recorder = _Recorder(plant, journal)
    loop = ClosedLoop(plant, plc.plant, start_s, watcher=recorder.watch)
    recent_s = end_s - _RECENT_HOURS * _HOUR_S
    edges_s = [*range(start_s, recent_s, _HOUR_S), *range(recent_s, end_s - _LEAD_S, _RECENT_STEP_S), end_s - _LEAD_S]
    for done, (from_s, to_s) in enumerate(pairwise(edges_s)):
        loop.run(to_s - from_s, around.at(from_s, to_s - from_s))
        if not done % 240:
            journal.flush()
            progress(done / len(edges_s))
    plc.write({**loop.commands, "heartbeat": 1})
    plc.advance(_HANDOVER_S)
    recorder.following.save(recorder.now)
    journal.save("controller", loop.controller.save(recorder.now))
    journal.roll_up()
    return plc.save()


def _lively_hour_s(around: Surroundings, before_s: float) -> int:
    """The hour of the past year with which the kind of demand begins to change most often."""
    hours_s = (before_s // _HOUR_S - np.arange(_DAYS * 24, 0, -1)) * _HOUR_S
    conditions = [around.at(hour_s, _HOUR_S) for hour_s in hours_s.tolist()]
    changes = np.diff(np.sign([each.heating_kw - each.cooling_kw for each in conditions])) != 0
    following = np.convolve(changes, np.ones(72))[71:] * changes
    return int(hours_s[len(changes) - np.argmax(following[::-1])])


class _Recorder:
    def __init__(self, plant: PlantFile, journal: Journal) -> None:
        self.following = Following(plant, journal)
        self.now = Now(0.0, 0.0)
        self._journal = journal
        self._reads = [signal for link in plant.links.values() for signal in link.read]

    def watch(self, now: Now, snapshot: Snapshot, decision: Decision) -> None:
        dt_s, self.now = now.monotonic_s - self.now.monotonic_s, now
        readings = {signal: snapshot.good[signal] for signal in self._reads if signal in snapshot.good}
        twin, _ = self.following.step(dt_s, Snapshot(readings), now)
        commands = {signal: value for signal, (value, _) in decision.commands.items() if value is not None}
        self._journal.record(now.utc_s, readings, twin, commands)
