"""What the building needs: from its meters, or else from temperatures."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from controller.settings import ModeSettings
from twin.signals import Mode

_ROOM_BAND_K = 0.5
_OUTDOOR_BAND_K = 1.0
_TANK_FULL_K = 0.5  # a modulating heat pump nears its setpoint, and never passes it


class Need(NamedTuple):
    heating: bool
    cooling: bool
    larger: Mode
    reason: str


NONE = Need(False, False, Mode.OFF, "There is no demand.")
_HEATING = Need(True, False, Mode.HEATING, "The building needs heating.")
_COOLING = Need(False, True, Mode.COOLING, "The building needs cooling.")
_MORE_HEATING = Need(True, True, Mode.HEATING, "The building needs more heating than cooling.")
_MORE_COOLING = Need(True, True, Mode.COOLING, "The building needs more cooling than heating.")
_BOTH = Need(True, True, Mode.HEATING, "The building needs heating and cooling, and heating comes first.")


class Demand:
    """Each side follows the best signal that is mapped. A plant with any meter never guesses from the weather."""

    def __init__(self, settings: ModeSettings, reads: Collection[str]) -> None:
        self._settings = settings
        metered = "heating_demand_kw" in reads or "cooling_demand_kw" in reads
        weather = () if metered else ("outdoor_c",)
        self._heating_by = next(
            (s for s in ("heating_demand_kw", "tank_top_c", "indoor_c", *weather) if s in reads), ""
        )
        self._cooling_by = next((s for s in ("cooling_demand_kw", "indoor_c", *weather) if s in reads), "")
        self._both_metered = "heating_demand_kw" in reads and "cooling_demand_kw" in reads
        self.signals = tuple(dict.fromkeys(filter(None, (self._heating_by, self._cooling_by))))
        self._need = NONE

    def need(self, values: Mapping[str, float], supply_set_c: float) -> Need | None:
        """None while a signal that it follows is lost."""
        try:
            heating = bool(self._heating_by) and self._heating(values[self._heating_by], supply_set_c)
            cooling = bool(self._cooling_by) and self._cooling(values[self._cooling_by])
        except KeyError:
            return None
        if heating and cooling:
            self._need = self._larger(values) if self._both_metered else _BOTH
        else:
            self._need = _HEATING if heating else _COOLING if cooling else NONE
        return self._need

    def save(self) -> dict[str, bool]:
        return {"heating": self._need.heating, "cooling": self._need.cooling}

    def restore(self, saved: Mapping[str, bool]) -> None:
        """Inside a thermostat's band, what was going on goes on."""
        self._need = NONE._replace(heating=bool(saved["heating"]), cooling=bool(saved["cooling"]))

    def _larger(self, values: Mapping[str, float]) -> Need:
        surplus_kw = values["heating_demand_kw"] - values["cooling_demand_kw"]
        if surplus_kw == 0:
            return _MORE_COOLING if self._need.larger is Mode.COOLING else _MORE_HEATING
        return _MORE_HEATING if surplus_kw > 0 else _MORE_COOLING

    def _heating(self, value: float, supply_set_c: float) -> bool:
        settings, already = self._settings, self._need.heating
        if self._heating_by == "heating_demand_kw":
            return value > settings.demand_above_kw
        if self._heating_by == "tank_top_c":
            return value < supply_set_c - (_TANK_FULL_K if already else settings.tank_band_k)
        if self._heating_by == "indoor_c":
            return value < settings.heat_below_indoor_c + already * _ROOM_BAND_K
        return value < settings.heat_below_outdoor_c + already * _OUTDOOR_BAND_K

    def _cooling(self, value: float) -> bool:
        settings, already = self._settings, self._need.cooling
        if self._cooling_by == "cooling_demand_kw":
            return value > settings.demand_above_kw
        if self._cooling_by == "indoor_c":
            return value > settings.cool_above_indoor_c - already * _ROOM_BAND_K
        return value > settings.cool_above_outdoor_c - already * _OUTDOOR_BAND_K
