"""What the rules, and above them the planner, wish for. Overrides and the guard come after."""

from collections.abc import Collection, Mapping

from controller.advice import Advice
from controller.backup import Backup
from controller.demand import NONE, Demand, Need
from controller.guard.guard import Guard
from controller.guard.ranges import safe_command
from controller.modes import CHARGING, COOLING, FREE_COOLING, HEATING, OFF, Modes
from controller.seasons import Season
from controller.setpoints import Setpoint, flow_setpoints
from controller.settings import ControlSettings
from controller.timers import Timers
from twin.cycle import Command, Limits
from twin.signals import Mode

_BY_SEASON = Need(True, True, OFF, "")
_SERVING = Command(1.0, "The building has a demand.")
_IDLE = Command(0.0, NONE.reason)
_CHARGE = Command(1.0, "The store is being charged.")
_NO_CHARGE = Command(0.0, "The source has no heat to give.")
_MODE_OFF = Command(0.0, "The mode is off.")
_WITHOUT_COMPRESSOR = {
    OFF: _MODE_OFF,
    FREE_COOLING: Command(0.0, "Free cooling needs no compressor."),
    CHARGING: Command(0.0, "Charging needs no compressor."),
}
_MODE_FORCED = Command(1.0, "The mode is overridden.")


class Rules:
    """A signal that no rule sets is absent from the wishes."""

    def __init__(
        self,
        settings: ControlSettings,
        reads: Collection[str],
        writes: Mapping[str, Limits],
        zone: str,
        design_flow_kg_s: float | None,
        guard: Guard,
        timers: Timers,
    ) -> None:
        def fallback(signal: str) -> Command | None:
            limits = writes.get(signal)
            return None if limits is None or limits.safe is None else safe_command(limits, "outdoor_c is lost")

        self._guard = guard
        self.demand = Demand(settings.modes, reads)
        self.modes = Modes(settings, reads, zone, guard, timers)
        self.backup = Backup(settings, reads, timers)
        self.supply = Setpoint(settings.supply, reads, fallback("supply_set_c"))
        self.cooling = Setpoint(settings.cooling, reads, fallback("cooling_set_c"))
        self.flows = flow_setpoints(settings.flow, design_flow_kg_s)
        seasonal = settings.flow.summer_kg_s or settings.flow.winter_kg_s
        self._summer = Season(settings.summer, zone, timers) if seasonal else None
        self._free_set = Command(settings.cooling.free_set_c, "The setpoint for free cooling.")
        self._by_season = settings.modes.by == "season"
        self._supply_limits = writes.get("supply_set_c", Limits())
        self._tank_set_c = settings.supply.above_c
        self.sets_modes = bool(self.demand.signals) or self._by_season or settings.charging is not None
        self.need: Need | None = NONE

    def wishes(
        self, values: Mapping[str, float], utc_s: float, advice: Advice | None, overrides: Mapping[str, Command]
    ) -> dict[str, Command]:
        wishes = self._setpoints(values, utc_s, advice)
        wishes.update(overrides)
        if self.sets_modes:
            need = self.need = self._need(values, wishes.get("supply_set_c"))
            if need is not None:
                self._equipment(wishes, need, values, utc_s, advice, "mode" in overrides)
                wishes.update(overrides)
        return wishes

    def _setpoints(self, values: Mapping[str, float], utc_s: float, advice: Advice | None) -> dict[str, Command]:
        mode = self._guard.valves.mode
        wishes = {}
        if supply := self.supply.command(values):
            wishes["supply_set_c"] = supply
        if cooling := self.cooling.command(values):
            wishes["cooling_set_c"] = self._free_set if mode is FREE_COOLING else cooling
        if flow := self.flows.get((mode, self._summer is not None and self._summer.holds(utc_s))):
            wishes["store_flow_set_kg_s"] = flow
        if advice is not None:
            if advice.supply_set_c is not None:
                wishes["supply_set_c"] = Command(advice.supply_set_c, advice.reason)
            if advice.cooling_set_c is not None:
                wishes["cooling_set_c"] = Command(advice.cooling_set_c, advice.reason)
        return wishes

    def _need(self, values: Mapping[str, float], supply: Command | None) -> Need | None:
        if not self.demand.signals:
            heats = self._guard.valves.mode is HEATING
            return _BY_SEASON._replace(heating=heats, cooling=not heats) if self._by_season else NONE
        set_c = self._tank_set_c if supply is None or supply.value is None else supply.value
        high_c = self._supply_limits.high
        return self.demand.need(values, set_c if high_c is None or set_c < high_c else high_c)

    def _equipment(
        self,
        wishes: dict[str, Command],
        need: Need,
        values: Mapping[str, float],
        utc_s: float,
        advice: Advice | None,
        mode_forced: bool,
    ) -> None:
        mode, bank = self._guard.valves.mode, self._guard.compressors
        wishes["mode"] = self.modes.choose(need, values, utc_s, advice, mode_forced)
        run = self._run(mode, need, advice, mode_forced)
        wishes["store_enable"] = run
        if mode is HEATING or mode is COOLING:
            own = need.heating if mode is HEATING else need.cooling
            wishes["compressor_enable"] = _IDLE if run is _SERVING and not own else run
            heated = cooled = bank.running > 0 or not bank.units
        else:
            wishes["compressor_enable"] = _WITHOUT_COMPRESSOR[mode]
            heated, cooled = False, mode is FREE_COOLING
        self.backup.measure(need, values, wishes)
        if advice is not None and advice.backup is not None:
            self.backup.resume(advice.backup)
            wishes["backup_enable"] = Command(float(advice.backup), advice.reason)
        else:
            self.backup.watch(need, values, heated, cooled)
            self.modes.watch_free_cooling(need, values, self.backup.not_enough())
            wishes["backup_enable"] = self.backup.command(need, mode is CHARGING)

    def _run(self, mode: Mode, need: Need, advice: Advice | None, mode_forced: bool) -> Command:
        """Whether the store has work in the present mode."""
        if mode is OFF:
            return _IDLE if need is NONE else _MODE_OFF
        if mode_forced:
            return _MODE_FORCED
        if mode is CHARGING:
            offered = self.modes.wanted is CHARGING and (self.modes.charge or self.modes.charging is None)
            return _CHARGE if offered else _NO_CHARGE
        if advice is not None and advice.compressor is not None and mode is not FREE_COOLING:
            return Command(float(advice.compressor), advice.reason)
        return _IDLE if need is NONE else _SERVING
