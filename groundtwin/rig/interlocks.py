"""Judges commands against the interlocks, from readings and writes alone.

It shares the settings with the controller and none of its code, so that one mistake cannot hide in both.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.controller import Controller
from controller.decision import Decision
from twin.cycle import Snapshot
from twin.signals import MAX_COMPRESSORS, Mode, compressor_enable, compressor_on, describe

_SLACK = 1e-4  # seconds or kelvin: rounding, never a cycle
_LONG_AGO = -math.inf
_PUTS_HEAT_IN = (Mode.COOLING, Mode.FREE_COOLING, Mode.CHARGING)
_DEMAND_SIGNALS = ("heating_demand_kw", "cooling_demand_kw", "tank_top_c", "indoor_c", "outdoor_c")


class Breach(NamedTuple):
    time_s: float
    rule: str
    message: str


@dataclass(slots=True)
class _Compressor:
    """`on` is None while it is not ours to command."""

    signal: str
    feedback: str
    on: bool | None = None
    started_s: float = _LONG_AGO
    stopped_s: float = _LONG_AGO
    starts_s: deque[float] = field(default_factory=deque)


class Interlocks:
    """It takes only settings and signals from the controller. Call `check` with every decision, and read `breaches`."""

    def __init__(self, controller: Controller) -> None:
        settings, reads, writes = controller.settings, controller.reads, controller.writes
        self.breaches: list[Breach] = []
        self._settings, self._timing, self._limits = settings, settings.timing, writes
        metered, freezing_c = "store_flow_kg_s" in reads, controller.freezing_c
        self._least_kg_s = settings.flow.least_kg_s(controller.design_flow_kg_s) if metered else None
        self._frost_c = None if freezing_c is None else freezing_c + settings.frost.margin_k
        vital = ["remote", "store_outlet_c", "store_flow_kg_s", "heat_pump_alarm"]
        self._vital = {name for name in (*vital, *(() if freezing_c is None else ["store_inlet_c"])) if name in reads}
        self._demand_signals = {name for name in _DEMAND_SIGNALS if name in reads}
        numbered = [n for n in range(1, MAX_COMPRESSORS + 1) if compressor_enable(n) in writes]
        self._compressors = [_Compressor(compressor_enable(n), compressor_on(n)) for n in numbered]
        if not numbered and "compressor_enable" in writes:
            self._compressors = [_Compressor("compressor_enable", "compressor_on")]
        self._remote = "remote" not in reads
        self._now_s = self._switched_s = self._ran_s = self._turning_s = self._turned_s = _LONG_AGO
        self._blind_s: float | None = None
        self._values: dict[str, tuple[float, float]] = {}
        self._latched: set[int] = set()
        self.interrupt()

    def interrupt(self, forgotten: bool = False) -> None:
        """The plant has been out of the controller's hands, and what it holds is unknown.

        Off times, the start limit and latches still count, unless the saved state is `forgotten`.
        """
        if forgotten:
            self._latched.clear()
        for compressor in self._compressors:
            compressor.on, compressor.started_s = None, _LONG_AGO
            if forgotten:
                compressor.starts_s.clear()
        self._values.clear()
        self._mode: Mode | None = None
        self._pump_on: bool | None = None
        self._pump_s = _LONG_AGO
        self._flowing_s: float | None = None
        self._dry_s: float | None = None
        self._blind_s = None

    def reset_lockout(self) -> None:
        self._latched.clear()

    def check(self, time_s: float, snapshot: Snapshot, decision: Decision) -> None:
        """Of the decision it believes only the writes, and the mode where that is not written."""
        self._now_s, good = time_s, snapshot.good
        writes = {signal: command.value for signal, command in decision.writes.items()}
        self._remote = bool(good.get("remote", self._remote))
        blind = not self._vital <= good.keys()
        self._authority(writes, blind)
        self._ranges(writes)
        mode = decision.mode if (written := writes.get("mode")) is None else Mode(int(written))
        if not self._remote or writes.keys() <= {"heartbeat"} or "heartbeat" in self._limits.keys() - writes.keys():
            self._stand_by(good, mode)
            return
        needs_store = not (self._settings.cooling.dump and mode is Mode.COOLING)
        dry = self._follow_flow(good)
        shut_out = self._outlet(good, mode)
        frozen = self._frost_c is not None and good.get("store_inlet_c", math.inf) <= self._frost_c
        causes = (
            ("lost input", "an essential input is lost", blind),
            ("heat pump alarm", "the heat pump reports an alarm", good.get("heat_pump_alarm")),
            ("low flow", "the store has no flow", needs_store and dry),
            ("frost", f"the fluid into the ground is at or below {self._frost_c} °C", needs_store and frozen),
            ("outlet rule", "the store is shut out", needs_store and shut_out),
            ("changeover", "the mode needs none", mode is Mode.FREE_COOLING or mode is Mode.CHARGING),
        )
        stops = [(rule, cause) for rule, cause, present in causes if present]
        unsure = blind or not self._demand_signals <= good.keys()
        running = self._run(writes, good, mode, stops, needs_store, bool(stops) or unsure or self._at_limit(good))
        self._pump(writes, good, running and needs_store, shut_out, unsure or dry or running)
        if shut_out or frozen or good.get("heat_pump_alarm"):
            self._backup(writes, good, unsure)
        self._mode = mode

    def _breach(self, rule: str, message: str) -> None:
        self.breaches.append(Breach(self._now_s, rule, message))

    def _within(self, since_s: float, duration_s: float) -> bool:
        return self._now_s - since_s < duration_s - _SLACK

    def _authority(self, writes: Mapping[str, float | None], blind: bool) -> None:
        if writes and self._settings.authority != "command":
            self._breach("observe", f"{', '.join(writes)} written without the authority to command")
        if not self._remote and (others := writes.keys() - {"heartbeat"}):
            self._breach("local", f"{', '.join(sorted(others))} written while remote is 0")
        self._blind_s = None if not blind else self._now_s if self._blind_s is None else self._blind_s
        patience_s = self._settings.hand_over_after_s + 2 * _SLACK
        if "heartbeat" in writes and self._blind_s is not None and not self._within(self._blind_s, patience_s):
            self._breach("heartbeat", f"it still beats after {self._now_s - self._blind_s:g} s without an input")

    def _ranges(self, writes: Mapping[str, float | None]) -> None:
        for signal, value in writes.items():
            last = self._values.pop(signal, None)
            if value is None:
                continue
            self._values[signal] = (value, self._now_s)
            if last is not None and value == last[0]:
                continue
            limits, meaning = self._limits[signal], describe(signal)
            low = meaning.low if limits.low is None else limits.low
            high = meaning.high if limits.high is None else limits.high
            if not (math.isfinite(value) and low <= value <= high) or (meaning.discrete and value % 1):
                self._breach("range", f"{signal} is {value:g}, outside {low:g} to {high:g}")
            if last is None or limits.rate_per_s is None or meaning.discrete:
                continue
            if abs(value - last[0]) > limits.rate_per_s * (self._now_s - last[1]) + _SLACK:
                self._breach("rate", f"{signal} went from {last[0]:g} to {value:g} in {self._now_s - last[1]:g} s")

    def _stand_by(self, good: Mapping[str, float], mode: Mode) -> None:
        blind_s = self._blind_s
        self.interrupt()
        self._blind_s = blind_s
        if not self._remote:
            self._latched.clear()  # the PLC may have turned the mode, or run the trial
        elif self._settings.outlet_limits.release == "opposite-mode" and mode is not Mode.OFF:
            self._latched.discard(1 if mode in _PUTS_HEAT_IN else -1)
        for compressor in self._compressors:
            if good.get(compressor.feedback):
                compressor.stopped_s = self._now_s

    def _follow_flow(self, good: Mapping[str, float]) -> bool:
        """Returns whether a meter shows no flow."""
        flow_kg_s = good.get("store_flow_kg_s")
        dry = self._least_kg_s is not None and flow_kg_s is not None and flow_kg_s < self._least_kg_s
        if not self._pump_on or dry or (self._least_kg_s is not None and flow_kg_s is None):
            self._flowing_s = None
        elif self._flowing_s is None:
            self._flowing_s = self._now_s
        self._dry_s = None if not (dry and self._pump_on) else self._now_s if self._dry_s is None else self._dry_s
        return dry

    def _outlet(self, good: Mapping[str, float], mode: Mode) -> bool:
        """Returns whether the store must be shut out. A latch is 1 for `min_c` and -1 for `max_c`."""
        rule, outlet_c = self._settings.outlet_limits, good.get("store_outlet_c")
        taken = 1 if mode is Mode.HEATING else -1 if mode in _PUTS_HEAT_IN else 0
        flushed = self._flowing_s is not None and not self._within(self._flowing_s, rule.flush_s + 2 * _SLACK)
        for side, limit_c in ((1, rule.min_c), (-1, rule.max_c)):
            if limit_c is None:
                continue
            inside_k = math.nan if outlet_c is None else side * (outlet_c - limit_c)
            if rule.release == "opposite-mode":
                released = taken == -side
            else:
                released = (self._pump_on is not False or not rule.flush_s) and inside_k >= rule.margin_k - _SLACK
            if released:
                self._latched.discard(side)
            elif flushed and taken == side and inside_k <= 0:
                self._latched.add(side)
        return taken in self._latched

    def _at_limit(self, good: Mapping[str, float]) -> bool:
        rule, outlet_c = self._settings.outlet_limits, good.get("store_outlet_c", math.nan)
        too_cold = rule.min_c is not None and outlet_c <= rule.min_c + _SLACK
        return too_cold or (rule.max_c is not None and outlet_c >= rule.max_c - _SLACK)

    def _run(
        self,
        writes: Mapping[str, float | None],
        good: Mapping[str, float],
        mode: Mode,
        stops: list[tuple[str, str]],
        needs_store: bool,
        may_cut_short: bool,
    ) -> bool:
        """Returns whether any compressor is enabled."""
        turned = "mode" in self._limits and self._mode is not None and mode is not self._mode
        if turned:
            self._turned_s = self._now_s
        running = False
        for compressor in self._compressors:
            on, name = bool(writes.get(compressor.signal)), compressor.signal
            if compressor.on is None:
                compressor.on = bool(good.get(compressor.feedback, on))
            elif turned and (on or compressor.on):
                self._breach("changeover", f"the mode changed to {mode.label} while {name} was 1")
            for rule, cause in stops if on else ():
                self._breach(rule, f"{name} is 1 although {cause}")
            if on and not compressor.on:
                self._start(compressor, needs_store)
            elif compressor.on and not on:
                self._stop(compressor, may_cut_short)
            compressor.on, running = on, running or on
        return running

    def _start(self, compressor: _Compressor, needs_store: bool) -> None:
        limits, now_s, name = self._settings.compressor, self._now_s, compressor.signal
        if self._within(compressor.stopped_s, limits.min_off_s):
            self._breach("minimum off time", f"{name} started after a rest of {now_s - compressor.stopped_s:g} s")
        starts_s = compressor.starts_s
        starts_s.append(now_s)
        while not self._within(starts_s[0], 3600):
            starts_s.popleft()
        if len(starts_s) > (limits.max_starts_per_hour or math.inf):
            self._breach("start limit", f"{name} started {len(starts_s)} times in an hour")
        if self._within(self._turned_s, self._timing.changeover_s):
            self._breach("changeover", f"{name} started {now_s - self._turned_s:g} s after the mode changed")
        if needs_store and (self._pump_on is False or self._within(self._pump_s, self._timing.prove_s)):
            self._breach("flow first", f"{name} started before the pump had run for {self._timing.prove_s:g} s")
        self._in_turn(name)
        compressor.started_s = now_s

    def _stop(self, compressor: _Compressor, may_cut_short: bool) -> None:
        now_s, name = self._now_s, compressor.signal
        if not may_cut_short and compressor.started_s != _LONG_AGO:
            if self._within(compressor.started_s, self._settings.compressor.min_on_s):
                self._breach("minimum on time", f"{name} stopped after a run of {now_s - compressor.started_s:g} s")
            self._in_turn(name)
        compressor.stopped_s = self._ran_s = now_s

    def _in_turn(self, name: str) -> None:
        if len(self._compressors) > 1 and self._within(self._switched_s, self._timing.stage_s):
            self._breach("staging", f"{name} switched {self._now_s - self._switched_s:g} s after another")
        self._switched_s = self._now_s

    def _pump(
        self, writes: Mapping[str, float | None], good: Mapping[str, float], needed: bool, shut_out: bool, free: bool
    ) -> None:
        """`free`: it may stop without running on."""
        if "store_enable" not in writes:
            return
        value, now_s = writes["store_enable"], self._now_s
        on, safe = bool(value), self._limits["store_enable"].safe
        turning = any(good.get(name) for name in ("compressor_on", *(each.feedback for each in self._compressors)))
        if (turning or self._pump_on is None) and self._compressors:
            self._turning_s = now_s
        if needed and not on:
            self._breach("flow first", "store_enable is 0 while a compressor is enabled")
        elif self._pump_on and not on and not free and self._within(self._ran_s, self._timing.run_on_s):
            self._breach("run on", f"the pump stopped {now_s - self._ran_s:g} s after the compressor")
        if "store_outlet_c" in self._vital and "store_outlet_c" not in good:
            if value != (None if safe == "restore" else safe or 0):
                self._breach("lost input", f"store_enable is {value}, not its safe value, with the outlet lost")
        elif on and not free and shut_out and self._settings.outlet_limits.release == "opposite-mode":
            run_on_s = max(self._timing.run_on_s, self._settings.cycle_s) + 2 * _SLACK
            if not self._within(max(self._ran_s, self._turning_s), run_on_s):
                self._breach("outlet rule", "store_enable is 1 although the store is shut out")
        dry_s = self._dry_s if on and self._vital | self._demand_signals <= good.keys() else None
        if dry_s is not None and not self._within(dry_s, self._settings.flow.start_up_s + 2 * _SLACK):
            self._breach("low flow", f"the pump is still enabled after {now_s - dry_s:g} s without flow")
        if on and self._pump_on is False:
            self._pump_s = now_s
        self._pump_on = on

    def _backup(self, writes: Mapping[str, float | None], good: Mapping[str, float], unsure: bool) -> None:
        demand_kw = max(good.get("heating_demand_kw", 0.0), good.get("cooling_demand_kw", 0.0))
        if demand_kw > self._settings.modes.demand_above_kw and not unsure and writes.get("backup_enable") == 0:
            self._breach("backup", "backup_enable is 0 although there is demand and the heat pump is locked out")
