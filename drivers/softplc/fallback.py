"""The PLC's own control, for when no supervisor commands. deploy/plc/ has the same rules in Structured Text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from twin.signals import Mode

_PROVE_S = 30.0
_RUN_ON_S = 60.0
_START_UP_S = 120.0
_REST_S = 1800.0


@dataclass(frozen=True, slots=True)
class LocalRules:
    supply_set_c: float = 50.0
    cooling_set_c: float = 7.0
    cooling_mode: Mode = Mode.COOLING
    min_outlet_c: float = -math.inf
    max_outlet_c: float = math.inf
    min_inlet_c: float = -math.inf
    flush_s: float = 120.0
    min_flow_kg_s: float = 0.01
    min_on_s: float = 600.0
    min_off_s: float = 600.0


@dataclass(slots=True)
class Timers:
    """Seconds for which each has been so. They run under a supervisor too, so that taking over breaks no minimum."""

    mode: float = Mode.OFF
    pumping_s: float = 0.0
    flowing_s: float = 0.0
    running_s: float = 0.0
    stopped_s: float = 1e9
    rest_left_s: float = 0.0

    def count(self, dt_s: float, outputs: Mapping[str, float], flowing: bool, running: bool) -> None:
        self.mode = outputs.get("mode", Mode.OFF)
        self.pumping_s = self.pumping_s + dt_s if outputs.get("store_enable") else 0.0
        self.flowing_s = self.flowing_s + dt_s if flowing else 0.0
        self.running_s, self.stopped_s = (self.running_s + dt_s, 0.0) if running else (0.0, self.stopped_s + dt_s)
        self.rest_left_s = max(0.0, self.rest_left_s - dt_s)


def wanted_mode(rules: LocalRules, heating_kw: float, cooling_kw: float) -> Mode:
    """The building's own thermostats call, so no demand meter is needed."""
    if cooling_kw > heating_kw:
        return rules.cooling_mode
    return Mode.HEATING if heating_kw > 0 else Mode.OFF


def local_commands(rules: LocalRules, timers: Timers, wanted: float, shown: Mapping[str, float]) -> dict[str, float]:
    """Keep the building served, with the backup always ready. A broken sensor shows NaN, which is within no limit."""
    has_store = "store_outlet_c" in shown
    if has_store and timers.pumping_s and not timers.rest_left_s and not _store_is_well(rules, timers, shown):
        timers.rest_left_s = _REST_S
    settled = not timers.running_s and timers.stopped_s >= _RUN_ON_S
    mode = wanted if settled else timers.mode
    store_ready = not has_store or (timers.flowing_s >= _PROVE_S and not timers.rest_left_s)
    called = mode == wanted and mode in (Mode.HEATING, Mode.COOLING)
    if timers.running_s:
        compressor = called or timers.running_s < rules.min_on_s
    else:
        compressor = called and timers.stopped_s >= rules.min_off_s
    return {
        "mode": float(mode),
        "store_enable": float(not settled or (mode != Mode.OFF and not timers.rest_left_s)),
        "compressor_enable": float(compressor and store_ready and shown["heat_pump_alarm"] == 0),
        "backup_enable": 1.0,
    }


def _store_is_well(rules: LocalRules, timers: Timers, shown: Mapping[str, float]) -> bool:
    if not timers.flowing_s:
        return timers.pumping_s < _START_UP_S
    if timers.flowing_s < rules.flush_s:
        return True
    if timers.mode == Mode.HEATING:
        return shown["store_outlet_c"] > rules.min_outlet_c and shown["store_inlet_c"] > rules.min_inlet_c
    return timers.mode == Mode.OFF or shown["store_outlet_c"] < rules.max_outlet_c
