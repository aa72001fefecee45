"""Which mode the rules and the planner ask for."""

from collections.abc import Collection, Mapping

from controller.advice import Advice
from controller.charging import Charging
from controller.decision import duration, spoken
from controller.demand import Need
from controller.guard.guard import Guard
from controller.seasons import Season
from controller.settings import ControlSettings
from controller.timers import Timers
from twin.cycle import Command
from twin.signals import Mode

OFF, HEATING, COOLING, FREE_COOLING, CHARGING = Mode
_FREE_BAND_K = 1.0
_FITS_AGAIN = 0.8  # of the demand that the exchanger fell short of
_OUTGROWN = "The building needs more cooling than the ground gives without the compressor."
_FREE = "Only cooling is needed, and the ground is cold enough to give it without the compressor."


class Modes:
    """After `choose`, `wanted` is the mode that the plant should be in, and `charge` whether heat is on offer."""

    def __init__(self, settings: ControlSettings, reads: Collection[str], zone: str, guard: Guard, timers: Timers):
        self._settings = settings
        self._guard = guard
        self._timers = timers
        self._summer = Season(settings.summer, zone, timers) if settings.modes.by == "season" else None
        self._cool_by = settings.cooling.by if guard.valves.allows(FREE_COOLING) else "compressor"
        self._free_limit_c = settings.cooling.free_set_c - settings.cooling.free_approach_k
        # Where no mode is written there are no valves to spare, so only a dwell that was asked for holds.
        dwells = guard.valves.written or "min_dwell_s" in settings.modes.model_fields_set
        self._dwell_s = settings.modes.min_dwell_s if dwells else 0.0
        self._overridden = False
        self._outgrown_kw: float | None = None
        self.charging = Charging(settings.charging, settings, reads, zone, timers) if settings.charging else None
        self.wanted = OFF
        self.charge = False

    def watch_free_cooling(self, need: Need, values: Mapping[str, float], falls_short: bool) -> None:
        """The exchanger's inlet is bounded by the building's return, so an overload never shows as a warm outlet."""
        demand_kw = values.get("cooling_demand_kw", 0.0)
        if self._outgrown_kw is not None:
            if not need.cooling or demand_kw < _FITS_AGAIN * self._outgrown_kw:
                self._outgrown_kw = None
                self._timers.mark()
        elif falls_short and need.cooling and not need.heating and self._guard.valves.mode is FREE_COOLING:
            self._outgrown_kw = demand_kw
            self._timers.mark()

    def choose(
        self, need: Need, values: Mapping[str, float], utc_s: float, advice: Advice | None, overridden: bool
    ) -> Command:
        """The wanted mode, or the present one until its dwell is over. A mode that an override set has no dwell."""
        wanted, reason = self._by_demand(need) if self._summer is None else self._by_season(need, self._summer, utc_s)
        if self.charging is not None:
            self.charge = self.charging.on_offer(values, self._guard.outlet.store_c)
            if advice is not None and advice.charging is not None:
                if advice.charging and self.charge:
                    wanted, reason = CHARGING, advice.reason
            elif self._charges(self.charging, need, utc_s):
                wanted, reason = CHARGING, self.charging.reason
        if advice is not None and advice.mode is not None:
            wanted, reason = advice.mode, advice.reason
        self.wanted = wanted
        valves = self._guard.valves
        leaving = wanted is not valves.mode
        self._overridden = overridden or (self._overridden and leaving)
        if leaving and not self._overridden and not self._timers.passed(valves.since_s, self._dwell_s):
            wait = f"A mode lasts at least {duration(self._dwell_s)}; {spoken(wanted)} comes next."
            return Command(float(valves.mode), wait)
        return Command(float(wanted), reason)

    def _charges(self, charging: Charging, need: Need, utc_s: float) -> bool:
        return charging.in_season(utc_s) and self.charge and (charging.before_demand or need.larger is OFF)

    def _by_demand(self, need: Need) -> tuple[Mode, str]:
        return self._cooling(need, need.reason) if need.larger is COOLING else (need.larger, need.reason)

    def _by_season(self, need: Need, summer: Season, utc_s: float) -> tuple[Mode, str]:
        if summer.holds(utc_s):
            return self._cooling(need, "It is the cooling season.")
        return HEATING, "It is the heating season."

    def _cooling(self, need: Need, reason: str) -> tuple[Mode, str]:
        if self._cool_by != "either":
            return FREE_COOLING if self._cool_by == "exchanger" else COOLING, reason
        outlet = self._guard.outlet
        if need.heating or outlet.store_c is None or (outlet.too_warm and self._settings.cooling.dump):
            return COOLING, reason
        if self._outgrown_kw is not None:
            return COOLING, _OUTGROWN
        limit_c = self._free_limit_c - (_FREE_BAND_K if self._guard.valves.mode is COOLING else 0.0)
        return (FREE_COOLING, _FREE) if outlet.store_c <= limit_c else (COOLING, reason)
