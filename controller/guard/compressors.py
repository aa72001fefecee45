"""Each compressor's minimum times and start limit, and the spacing between several."""

from collections.abc import Collection, Mapping
from typing import Any

from controller.decision import duration
from controller.settings import ControlSettings
from controller.timers import NEVER, Restart, Timers
from twin import signals
from twin.cycle import Command, Condition

_HOUR_S = 3600.0
_STOPPING_S = 120.0
_UNASKED = Command(0.0, "Nothing asks for it.")
_IN_TURN = "Compressors start and stop one at a time."


class Compressor:
    """`since_s` is its last switch, and `seen_s` when it was last known to run.

    `taken`: the device has held its start. `delayed`: its last switch met failing writes, and has not arrived.
    """

    def __init__(self, signal: str, feedback: str | None, settings: ControlSettings, timers: Timers) -> None:
        limits = self._limits = settings.compressor
        self._timers = timers
        self._doubt_s = settings.stale_after_s
        self._resting = Command(0.0, f"It rests for at least {duration(limits.min_off_s)}.")
        self._worn = Command(0.0, f"It has reached its limit of {limits.max_starts_per_hour} starts in an hour.")
        self._starts_s: list[float] = []
        self._run_s = 0.0
        self.signal = signal
        self.feedback = feedback
        self.on = self.taken = self.delayed = False
        self.since_s = self.seen_s = NEVER

    def running_s(self) -> float:
        return self._run_s + self._timers.now_s - self.since_s if self.on else self._run_s

    def has_run_enough(self) -> bool:
        return self._timers.passed(self.since_s, self._limits.min_on_s)

    def cannot_start(self) -> Command | None:
        timers, most = self._timers, self._limits.max_starts_per_hour
        # One that the heat pump is running by itself has no rest to wait for, beyond the one we gave it.
        stopped_s = self.since_s if self.seen_s == timers.now_s else max(self.since_s, self.seen_s)
        if not timers.passed(stopped_s, self._limits.min_off_s):
            return self._resting
        if most is not None and len(self._starts_s) >= most and not timers.passed(self._starts_s[-most], _HOUR_S):
            return self._worn
        return None

    def switch(self, on: bool) -> None:
        self._run_s = self.running_s()
        self.on, self.taken = on, False
        self.since_s = self.seen_s = self._timers.mark()
        if on:
            self._starts_s = [*self._starts_s, self.since_s][-(self._limits.max_starts_per_hour or 1) :]

    def doubt(self) -> None:
        """Writes are failing, so a recent switch may not have arrived: its minimum time has yet to begin."""
        if self._timers.now_s - self.since_s <= self._doubt_s:
            self._run_s = self.running_s()
            self.since_s = self._timers.now_s

    def save(self) -> dict[str, Any]:
        age = self._timers.age
        since_s = self.since_s if self.on else max(self.since_s, self.seen_s)
        starts = [age(start_s) for start_s in self._starts_s]
        return {"on": self.on, "age_s": age(since_s), "start_ages_s": starts, "running_s": self.running_s()}

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        self.on, age_s = bool(saved["on"]), saved["age_s"]
        self.since_s = restart.since(age_s)
        # A switch saved just before a crash may never have been written. And in a long gap, the PLC may have
        # stopped and restarted a compressor that we left running.
        if (age_s is not None and age_s <= self._doubt_s) or (self.on and restart.gap_s > self._limits.min_off_s):
            self.since_s = restart.now_s
        self._starts_s = [restart.since(age_s) for age_s in saved["start_ages_s"]]
        self._run_s = float(saved["running_s"]) - (restart.now_s - self.since_s if self.on else 0.0)


class Compressors:
    """`running` counts those commanded on. `seen_s` is when any was last commanded on, or reported running."""

    def __init__(self, settings: ControlSettings, reads: Collection[str], writes: Collection[str], timers: Timers):
        self._timers = timers
        self._stage_s = settings.timing.stage_s
        self._held_on = Command(1.0, f"It runs for at least {duration(settings.compressor.min_on_s)}.")
        # Under `observe` our commands go nowhere, so the feedback says nothing about them.
        feedbacks = reads if settings.authority == "command" else ()
        numbers = range(1, signals.MAX_COMPRESSORS + 1)
        pairs = [(signals.compressor_enable(n), signals.compressor_on(n)) for n in numbers]
        pairs = [pair for pair in pairs if pair[0] in writes]
        self.staged = bool(pairs)
        if not pairs and "compressor_enable" in writes:
            pairs = [("compressor_enable", "compressor_on")]
        self.units = [Compressor(out, back if back in feedbacks else None, settings, timers) for out, back in pairs]
        self._reports = bool(pairs) and "compressor_on" in feedbacks
        self.running = 0
        self.switched_s = self.seen_s = NEVER
        self.alarm: Condition | None = None

    def watch(self, good: Mapping[str, float], mute: bool, held: Mapping[str, float]) -> None:
        now_s = self._timers.now_s
        turning = self._reports and bool(good.get("compressor_on"))
        for unit in self.units:
            holds = held.get(unit.signal)
            unit.delayed = holds != unit.on and (mute or (unit.delayed and holds is not None))
            if unit.delayed:
                unit.doubt()
            if not unit.on:
                if (unit.feedback is not None and good.get(unit.feedback)) or (mute and holds):
                    unit.seen_s, turning = now_s, True
            elif holds:
                unit.taken = True
            elif holds == 0 and unit.taken and not good.get(unit.feedback or ""):
                self._switch(unit, False)
                message = f"The device has dropped {unit.signal}, as after a reboot. The compressor gets its rest."
                self._timers.tell("control", message, signal=unit.signal)
        if turning or self.running:
            self.seen_s = now_s
        self.alarm = None
        if turning and not self.running:
            message = "A compressor is running although it is not enabled. The pump and the mode wait for it."
            self.alarm = Condition("compressor.running", message, delay_s=_STOPPING_S)

    def follow(self, good: Mapping[str, float], held: Mapping[str, float]) -> None:
        """Take each compressor to be as the plant reports it, or else as its command stands in the device."""
        any_runs = good.get("compressor_on") if self._reports else None
        for unit in self.units:
            unit.taken = unit.delayed = False
            runs = good.get(unit.feedback) if unit.feedback else None
            if runs is None:
                runs = 0.0 if any_runs == 0 else held.get(unit.signal)
            if runs is not None and bool(runs) is not unit.on:
                self._switch(unit, bool(runs))
        if any_runs and not self.running and any(unit.feedback is None for unit in self.units):
            self._switch(next(unit for unit in self.units if unit.feedback is None), True)

    def stop(self) -> None:
        """A protective stop: all at once, whatever the minimum on time."""
        for unit in self.units:
            if unit.on:
                self._switch(unit, False)

    def rest(self) -> None:
        """Begin the minimum off time anew, so that a flickering alarm cannot short-cycle them."""
        for unit in self.units:
            if not unit.on:
                unit.since_s = self._timers.now_s

    def command(self, unit: Compressor, wish: Command | None, no_start: Command | None) -> Command:
        """The wish, as far as the limits allow. `no_start` is why the plant is not ready for a start."""
        wish = wish or _UNASKED
        if unit.on == bool(wish.value):
            return wish
        refusal = (None if unit.has_run_enough() else self._held_on) if unit.on else (unit.cannot_start() or no_start)
        if refusal is None and len(self.units) > 1 and not self._timers.passed(self.switched_s, self._stage_s):
            refusal = Command(float(unit.on), _IN_TURN)
        if refusal is None:
            self._switch(unit, not unit.on)
        return refusal or wish

    def _switch(self, unit: Compressor, on: bool) -> None:
        unit.switch(on)
        self.running += 1 if on else -1
        self.switched_s = self.seen_s = unit.since_s

    def save(self) -> dict[str, Any]:
        return {unit.signal: unit.save() for unit in self.units}

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        """A compressor that was not saved may have stopped a moment ago."""
        for unit in self.units:
            if unit.signal in saved:
                unit.restore(saved[unit.signal], restart)
            else:
                unit.since_s = restart.now_s
        self.running = sum(unit.on for unit in self.units)
        self.switched_s = max((unit.since_s for unit in self.units), default=NEVER)
        self.seen_s = max((unit.since_s for unit in self.units if unit.signal in saved), default=NEVER)
