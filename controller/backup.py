"""When the backup heater and chiller join in for a shortfall. The guard calls on them for a lock-out."""

import math
from collections.abc import Collection, Mapping

from controller.decision import duration
from controller.demand import Need
from controller.settings import ControlSettings
from controller.timers import NEVER, Timers
from twin.cycle import Command

FULL_LOAD = 0.98
_STEP_K = 0.5

_STANDBY = Command(1.0, "On standby: it adds only what is missing.")
_NOT_NEEDED = Command(0.0, "The plant meets the demand without it.")
_HELPING = Command(1.0, "The plant has not kept up with the demand.")
_CHARGING = Command(1.0, "It serves the building while the store is charged.")


class _Supply:
    """How far a supply falls short. `sign` is 1 for heating and -1 for cooling.

    A setpoint that steps up counts only once it has stood for `settle_s`.
    """

    def __init__(self, signal: str, sign: float, settle_s: float, timers: Timers) -> None:
        self.signal = signal
        self._sign = sign
        self._settle_s = settle_s
        self._timers = timers
        self._settled = self._stepped_to = math.inf
        self._stepped_s: float | None = None

    def short_k(self, values: Mapping[str, float], setpoint: Command | None) -> float | None:
        """None where it cannot be told."""
        if setpoint is None or setpoint.value is None:
            return None
        asked = self._sign * setpoint.value
        if self._stepped_s is not None and self._timers.passed(self._stepped_s, self._settle_s):
            self._settled, self._stepped_s = self._stepped_to, None
        if asked <= self._settled + _STEP_K:
            self._settled, self._stepped_s = min(self._settled, asked), None
        elif self._stepped_s is None:
            self._stepped_to, self._stepped_s = asked, self._timers.mark()
        supply_c = values.get(self.signal)
        return None if supply_c is None else self._settled - self._sign * supply_c


class Backup:
    """After `measure`, `short` says whether a measured supply misses its setpoint."""

    def __init__(self, settings: ControlSettings, reads: Collection[str], timers: Timers) -> None:
        self._settings = settings
        self._timers = timers
        self._delay_s = settings.timing.backup_delay_s
        self._heating = _Supply("supply_c", 1.0, settings.backup.settle_s, timers)
        self._cooling = _Supply("cooling_supply_c", -1.0, settings.backup.settle_s, timers)
        self._waiting = Command(0.0, f"It comes in if the shortfall lasts {duration(self._delay_s)}.")
        self._least_kw = settings.modes.demand_above_kw
        self._metered = "backup_cooling_kw" in reads
        self._indoors = "indoor_c" in reads
        self._heating_k: float | None = None
        self._cooling_k: float | None = None
        self._wanted = False
        self._since_s = NEVER
        self.short = False
        self.on = False

    def measure(self, need: Need, values: Mapping[str, float], wishes: Mapping[str, Command]) -> None:
        limit_k = self._settings.backup.shortfall_k
        heating_k = self._heating_k = self._heating.short_k(values, wishes.get("supply_set_c"))
        cooling_k = self._cooling_k = self._cooling.short_k(values, wishes.get("cooling_set_c"))
        self.short = (
            (need.heating and heating_k is not None and heating_k > limit_k)
            or (need.cooling and cooling_k is not None and cooling_k > limit_k)
            or (self._indoors and self._uncomfortable(need, values))
        )

    def watch(self, need: Need, values: Mapping[str, float], heated: bool, cooled: bool) -> None:
        """`heated` and `cooled` say what the plant is set up to serve: the fallback where no supply is measured."""
        heating_k, cooling_k = self._heating_k, self._cooling_k
        heating_idle, cooling_idle = need.heating and not heated, need.cooling and not cooled
        if self.on:
            # Its own help hides the shortfall, so it stays for as long as the cause does.
            beside_exchanger = cooled and not heated and values.get("backup_cooling_kw", 0.0) > self._least_kw
            flat_out = values.get("compressor_load", 0.0) >= FULL_LOAD
            wanted = self.short or heating_idle or cooling_idle or flat_out or beside_exchanger
        else:
            wanted = self.short or (heating_idle and heating_k is None) or (cooling_idle and cooling_k is None)
        if wanted is not self._wanted:
            self._wanted, self._since_s = wanted, self._timers.now_s
        if wanted is not self.on and self._timers.passed(self._since_s, self._delay_s):
            self.on = wanted
            self._timers.mark()

    def not_enough(self) -> bool:
        """A shortfall has lasted, and no metered chiller has made it up."""
        return self.on and self.short and (not self._metered or self._timers.passed(self._since_s, 2 * self._delay_s))

    def command(self, need: Need, charging: bool) -> Command:
        if self._settings.backup.standby:
            return _STANDBY
        if not (need.heating or need.cooling):
            return _NOT_NEEDED
        if charging:
            return _CHARGING
        return _HELPING if self.on else self._waiting if self._wanted else _NOT_NEEDED

    def resume(self, on: bool) -> None:
        """Go on from where a plan or a restart left it."""
        self.on = self._wanted = on

    def _uncomfortable(self, need: Need, values: Mapping[str, float]) -> bool:
        indoor_c, modes = values.get("indoor_c"), self._settings.modes
        if indoor_c is None:
            return False
        too_cold, too_warm = modes.heat_below_indoor_c - indoor_c, indoor_c - modes.cool_above_indoor_c
        return (need.heating and too_cold > _STEP_K) or (need.cooling and too_warm > _STEP_K)
