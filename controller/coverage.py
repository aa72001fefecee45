"""Which rules a plant's signals allow."""

from collections.abc import Collection
from dataclasses import dataclass

from controller.decision import duration
from controller.guard.guard import Guard
from controller.rules import Rules
from controller.settings import ControlSettings, SetpointSettings


@dataclass(frozen=True, slots=True)
class Rule:
    """`lacks` names the signals, or the settings, without which it is inactive and blocks nothing."""

    name: str
    does: str
    lacks: tuple[str, ...]

    @property
    def active(self) -> bool:
        return not self.lacks


def list_rules(
    settings: ControlSettings, reads: Collection[str], writes: Collection[str], rules: Rules, guard: Guard
) -> list[Rule]:
    def unless(met: object, what: str) -> tuple[str, ...]:
        return () if met else (what,)

    def mapped(*names: str) -> tuple[str, ...]:
        return tuple(name for name in names if name not in reads and name not in writes)

    demand = unless(rules.sets_modes, "heating_demand_kw, cooling_demand_kw, tank_top_c, indoor_c or outdoor_c")
    follows = "the season" if settings.modes.by == "season" else " and ".join(rules.demand.signals) or "the demand"
    compressor = unless(guard.compressors.units, "compressor_enable")
    limits, charging = settings.outlet_limits, rules.modes.charging
    outlet = mapped("store_outlet_c") + unless(limits.min_c is not None or limits.max_c is not None, "outlet_limits")
    frost = () if guard.frost else mapped("store_inlet_c") or ("frost.freezing_c",)
    free = () if settings.cooling.by == "exchanger" else mapped("store_outlet_c")
    on, off = duration(settings.compressor.min_on_s), duration(settings.compressor.min_off_s)
    table = (
        ("Modes", f"Heating, cooling or off, following {follows}", demand),
        ("Free cooling", "Cooling without the compressor while the ground is cold", demand + free),
        ("Charging", "Recharges the store from a source", charging.lacks if charging else ("charging",)),
        (
            "Supply setpoint",
            _setpoint(settings.supply),
            unless(rules.supply.active, "outdoor_c") + mapped("supply_set_c"),
        ),
        (
            "Cooling setpoint",
            _setpoint(settings.cooling),
            unless(rules.cooling.active, "outdoor_c") + mapped("cooling_set_c"),
        ),
        ("Flow setpoint", "For each mode or season", unless(rules.flows, "flow") + mapped("store_flow_set_kg_s")),
        ("Outlet rule", f"Shuts the store out at its limits, after {duration(limits.flush_s)} of flow", outlet),
        ("Flow first", "The pump starts before the compressor, and runs on", compressor + mapped("store_enable")),
        ("Low flow", f"Below {guard.pump.least_kg_s:.3g} kg/s: stops, retries and alarms", mapped("store_flow_kg_s")),
        ("Frost", "Keeps the fluid into the ground above freezing", frost),
        ("Changeover", "The compressor is off while valves move", compressor + mapped("mode")),
        ("Heat pump alarm", "Compressor off, backup on", mapped("heat_pump_alarm")),
        ("Compressor times", f"At least {on} on and {off} off, and the start limit", compressor),
        ("Staging", "Shares load and hours", mapped("compressor_1_enable", "compressor_2_enable")),
        ("Backup", "After a delay, or at once on a lock-out", demand + mapped("backup_enable")),
        ("Local and remote", "Only the heartbeat is written under local control", mapped("remote")),
        ("Heartbeat", "Stops when control is blind or mute, so that the PLC takes over", mapped("heartbeat")),
    )
    return [Rule(*row) for row in table]


def _setpoint(rule: SetpointSettings) -> str:
    """With its figures, since they may be defaults that the user has never seen."""
    if rule.fixed_c is not None:
        return f"Fixed at {rule.fixed_c:g} °C"
    if rule.curve:
        return f"On a curve from {rule.curve[0][1]:g} °C to {rule.curve[-1][1]:g} °C"
    return f"{rule.below_c:g} °C below {rule.step_at_c:g} °C outdoors, else {rule.above_c:g} °C"
