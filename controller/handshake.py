"""Our side of the handshake with the PLC: the essential inputs, and the heartbeat."""

from collections.abc import Collection, Mapping

from controller.decision import duration
from controller.guard.ranges import bounds
from controller.settings import ControlSettings
from controller.timers import Timers
from twin.cycle import Command, Condition, Limits, Priority, Snapshot
from twin.signals import describe

_LARGEST_BEAT = 32767  # fits a signed register


class Handshake:
    """`essentials` gives each essential input and what its loss does. `stand_ins` may be estimated instead."""

    def __init__(
        self,
        settings: ControlSettings,
        essentials: Mapping[str, str],
        stand_ins: Collection[str],
        heartbeat: Limits | None,
        timers: Timers,
    ) -> None:
        self.essentials = essentials
        self._stand_ins = stand_ins
        self._timers = timers
        self._patience_s = settings.hand_over_after_s
        self._first_readings_s = settings.stale_after_s
        self._beats = heartbeat is not None and settings.authority == "command"
        low, high = bounds("heartbeat", heartbeat or Limits())
        self._lowest_beat, self._highest_beat = max(low, 0.0), min(high, _LARGEST_BEAT)
        self._beat = self._lowest_beat
        self._began_s: float | None = None
        self._blind_s: float | None = None
        self._mute_s: float | None = None
        self.lost: Collection[str] = ()
        self.starting = True
        self.remote = "remote" not in essentials
        self.handed_over: Condition | None = None

    def watch(self, snapshot: Snapshot, mute: bool) -> None:
        good = snapshot.good
        if self.essentials.keys() <= good.keys():
            self.lost = ()
        else:
            estimated = [signal for signal in self._stand_ins if signal in snapshot.estimates]
            self.lost = [signal for signal in self.essentials if signal not in good and signal not in estimated]
        # While the switch cannot be read, it is where it was last seen: a stop must still reach a plant that is ours.
        if "remote" in good:
            self.remote = good["remote"] != 0
        if self.starting:
            self.starting = self._awaits_first_readings(snapshot)
        if self.lost or mute:
            self._count(mute)
        else:
            self._blind_s = self._mute_s = self.handed_over = None

    def beat(self) -> Command | None:
        if self.starting or self.handed_over or not self._beats:
            return None
        self._beat = self._beat + 1 if self._beat + 1 <= self._highest_beat else self._lowest_beat
        return Command(self._beat, "Control is healthy.")

    def conditions(self, snapshot: Snapshot) -> list[Condition]:
        conditions = [self.handed_over] if self.handed_over else []
        for signal in () if self.starting else self.lost:
            reading = snapshot.lost.get(signal)
            state = "lost" if reading is None else reading.quality.value
            problem = f" ({reading.problem})" if reading is not None and reading.problem else ""
            message = f'The reading "{describe(signal).label}" ({signal}) is {state}{problem}.'
            conditions.append(Condition(f"input.{signal}", f"{message} {self.essentials[signal]}", Priority.CRITICAL))
        return conditions

    def _awaits_first_readings(self, snapshot: Snapshot) -> bool:
        """A link that is still connecting is no reason to stop a running plant."""
        if self._began_s is None:
            self._began_s = self._timers.now_s
        unheard = any(signal not in snapshot.lost or snapshot.lost[signal].age_s is None for signal in self.lost)
        return unheard and not self._timers.passed(self._began_s, self._first_readings_s)

    def _count(self, mute: bool) -> None:
        now_s = self._timers.now_s
        self._blind_s = None if not self.lost else now_s if self._blind_s is None else self._blind_s
        self._mute_s = None if not mute else now_s if self._mute_s is None else self._mute_s
        self.handed_over = None
        for since_s, cause in (
            (self._mute_s, "Writes have failed"),
            (self._blind_s, "An essential input has been lost"),
        ):
            if self._beats and since_s is not None and self._timers.passed(since_s, self._patience_s):
                message = f"{cause} for {duration(self._patience_s)}. The heartbeat has stopped, so the PLC takes over."
                self.handed_over = Condition("control.handed_over", message, Priority.CRITICAL)
