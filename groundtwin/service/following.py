"""The twin inside the service: restored, stepped and saved, and never able to stop control."""

import logging
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from config.plant_file import PlantFile
from drivers.history.journal import Journal
from groundtwin.assembly import mode_cache
from twin.cycle import Condition, Now, Priority, Snapshot
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.tracking.live import LiveTwin

log = logging.getLogger(__name__)

_CLOCK_SET_WITHIN_S = 86_400.0


class Following:
    def __init__(self, plant: PlantFile, journal: Journal) -> None:
        self._journal = journal
        self._problems: dict[str, Condition] = {}
        self._gap_from_s: float | None = None
        self._waited_s = 0.0
        self.twin: LiveTwin | None = None
        if plant.store or plant.tank or plant.heat_pump:
            from twin.tracking import live  # a plain logger needs none of the numeric libraries

            limits = plant.control.outlet_limits
            self.twin = live.LiveTwin(plant, plant.tracking, mode_cache(), (limits.min_c, limits.max_c))

    def restore(self) -> None:
        saved = self._journal.load("twin")
        if self.twin is None or saved is None:
            return
        try:
            self.twin.restore(saved)
            self._gap_from_s = saved.get("saved_utc_s")
        except InputError as error:
            key = f"twin.set-aside.{saved.get('saved_utc_s', 0):.0f}"
            self._journal.save(key, saved)
            message = f'The twin starts afresh, and its saved state is kept in the journal as "{key}": {error}'
            self._problems["state"] = Condition("twin.state", message, Priority.NOTICE)

    def step(self, dt_s: float, snapshot: Snapshot, now: Now) -> tuple[Mapping[str, float], Snapshot]:
        """The twin's signals, and the snapshot with its stand-ins for lost sensors."""
        if self.twin is None:
            return {}, snapshot
        try:
            if self.twin.began_utc_s is None:
                self.twin.begin(now.utc_s)
            if self._gap_from_s is not None:
                # A board that boots in 1970 learns how long it was off only once its clock is set.
                # If that never comes, it was the saved time that was wrong.
                self._waited_s += dt_s
                if now.utc_s >= self._gap_from_s or self._waited_s > _CLOCK_SET_WITHIN_S:
                    self.twin.skip(now.utc_s - self._gap_from_s)
                    self._gap_from_s = None
            signals = self.twin.step(dt_s, snapshot)
            estimates = self.twin.estimates(snapshot) if snapshot.lost else None
        except Exception as error:
            if "step" not in self._problems:
                log.exception("The twin failed")
            self._problems["step"] = Condition("twin.failed", f"The twin failed; control goes on without it: {error}")
            return {}, snapshot
        self._problems.pop("step", None)
        return signals, snapshot._replace(estimates=estimates) if estimates else snapshot

    def save(self, now: Now) -> None:
        if self.twin is not None and "step" not in self._problems:
            self._journal.save("twin", {**self.twin.save(), "saved_utc_s": self._gap_from_s or now.utc_s})

    def conditions(self) -> Iterable[Condition]:
        return self._problems.values()
