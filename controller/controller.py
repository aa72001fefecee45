"""One decision a cycle: rules, then the planner, then overrides, then the guard."""

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

from controller.advice import Advice
from controller.coverage import Rule, list_rules
from controller.decision import Decision
from controller.demand import NONE
from controller.guard.guard import Guard
from controller.guard.ranges import safe_command
from controller.handshake import Handshake
from controller.overrides import Override, Overrides
from controller.rules import Rules
from controller.settings import ControlSettings
from controller.staging import Staging
from controller.timers import Restart, Timers
from twin.cycle import Command, Condition, Limits, Now, Snapshot
from twin.errors import InputError, require_version
from twin.signals import Mode

VERSION = 1

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_MOST_PASSES = 6
_STORE_SAFE = "The compressor is stopped and store_enable is at its safe value until it returns."
_LOCAL = "The plant is under local control, so nothing but the heartbeat is written."


class Controller:
    """`reads` are the mapped inputs. A rule whose signals are not mapped is inactive and blocks nothing."""

    def __init__(
        self,
        settings: ControlSettings,
        reads: Collection[str],
        writes: Mapping[str, Limits],
        time_zone: str = "UTC",
        freezing_c: float | None = None,
        design_flow_kg_s: float | None = None,
    ) -> None:
        self.settings = settings
        self.reads = frozenset(reads)
        self.writes = dict(writes)
        self.freezing_c = freezing_c if settings.frost.freezing_c is None else settings.frost.freezing_c
        self.design_flow_kg_s = design_flow_kg_s
        self._time_zone = time_zone
        self._commanding = settings.authority == "command"
        self._begin()

    def decide(
        self,
        snapshot: Snapshot,
        now: Now,
        advice: Advice | None = None,
        mute: bool = False,
        held: Mapping[str, float] = _NOTHING,
    ) -> Decision:
        """`mute`: writes are failing. `held`: what the devices hold at the written points, where that is known."""
        timers, handshake = self._timers, self._handshake
        timers.follow(now)
        self._guard.pump.begin_cycle()
        changed, commands = timers.changed, {}
        # A change in one rule can bear on another, so decide again until nothing more changes.
        for _ in range(_MOST_PASSES):
            timers.changed, timers.due_s = False, float("inf")
            handshake.watch(snapshot, mute)
            if not handshake.starting:
                commands = self._commands(snapshot, now, advice, mute, held)
            if not timers.changed:
                break
            changed = True
        writes = {}
        if self._commanding and handshake.remote:
            writes = {signal: command for signal, command in commands.items() if signal in self.writes}
        if (beat := handshake.beat()) is not None:
            commands["heartbeat"] = writes["heartbeat"] = beat
        lockouts = self._guard.lockouts()
        conditions = self._guard.conditions(lockouts)
        if snapshot.lost or handshake.lost or handshake.handed_over:
            conditions += self._input_conditions(snapshot)
        events, timers.events = timers.events, []
        return Decision(self._guard.valves.mode, commands, writes, conditions, events, lockouts, timers.due_s, changed)

    def override(self, signal: str, value: float, duration_s: float, now: Now) -> None:
        self._timers.follow(now)
        self._overrides.add(signal, value, duration_s)
        self._leave_safe(signal)
        if signal.startswith("compressor_") and "store_enable" in self.writes:
            self._leave_safe("store_enable")

    def cancel_override(self, signal: str) -> None:
        self._overrides.cancel(signal)

    def overrides(self, now: Now) -> list[Override]:
        return self._overrides.active(self._timers.follow(now))

    def reset_lockout(self, now: Now) -> None:
        """Release every latch. Each trips again if it must."""
        self._timers.follow(now)
        self._guard.reset()
        self._timers.mark()

    def stopped(self, now: Now) -> None:
        """The service has written its safe values and is leaving. Call this before the last `save`."""
        self._timers.follow(now)
        if self._in_command:
            safe = {name: limits.safe for name, limits in self.writes.items() if isinstance(limits.safe, int | float)}
            self._guard.follow(_NOTHING, safe, None)
            self._unruled.clear()

    def rules(self) -> list[Rule]:
        return list_rules(self.settings, self.reads, self.writes, self._rules, self._guard)

    def alarm_keys(self) -> list[str]:
        """The key of every condition that it can report."""
        inputs = sorted({*self._handshake.essentials, *self.reads & {"outdoor_c"}})
        lockouts = ("outlet.min", "outlet.max", "frost", "heat_pump")
        others = ("flow.low", "compressor.running", "control.handed_over")
        return [*(f"input.{signal}" for signal in inputs), *(f"lockout.{key}" for key in lockouts), *others]

    def save(self, now: Now) -> dict[str, Any]:
        self._timers.follow(now)
        return {
            "version": VERSION,
            "monotonic_s": now.monotonic_s,
            "utc_s": now.utc_s,
            "authority": self.settings.authority,
            "guard": self._guard.save(),
            "demand": self._rules.demand.save(),
            "backup_on": self._rules.backup.on,
            "touched": sorted(self._unruled),
        }

    def restore(self, saved: Mapping[str, Any] | None, now: Now, outdated: bool = False) -> None:
        """Without saved timers a full minimum off time runs, and does so too if they are refused or `outdated`."""
        self._begin()
        self._guard.compressors.restore({}, Restart(self._timers.follow(now), 0.0))
        if saved is None:
            return
        require_version("the saved control state", saved, VERSION)
        try:
            self._restore(saved, now)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            self.restore(None, now)
            raise InputError(f"the saved control state is damaged ({error!r}). Start from an empty one.") from error
        if outdated:
            self._guard.compressors.rest()

    def _begin(self) -> None:
        settings, reads, writes = self.settings, self.reads, self.writes
        timers = self._timers = Timers()
        guard = self._guard = Guard(settings, reads, writes, self.freezing_c, self.design_flow_kg_s, timers)
        rules = self._rules = Rules(settings, reads, writes, self._time_zone, self.design_flow_kg_s, guard, timers)
        self._staging = Staging(settings, reads, guard.compressors, timers) if guard.compressors.staged else None
        self._overrides = Overrides(writes, timers)
        protective = ("remote", "store_outlet_c", "store_flow_kg_s", *(("store_inlet_c",) if guard.frost else ()))
        essentials = {signal: _STORE_SAFE for signal in (*protective, *rules.demand.signals) if signal in reads}
        if "heat_pump_alarm" in reads:
            essentials["heat_pump_alarm"] = "The compressor is stopped until it returns."
        self._handshake = Handshake(settings, essentials, rules.demand.signals, writes.get("heartbeat"), timers)
        self._unruled: dict[str, Command] = {}
        self._in_command = False
        self._was_local = False

    def _restore(self, saved: Mapping[str, Any], now: Now) -> None:
        # The monotonic clock counts from the boot, so even across a reboot it never overstates the gap. The wall
        # clock may, and serves only to refuse a monotonic time that comes from another machine.
        gap_s = max(0.0, min(now.monotonic_s - saved["monotonic_s"], now.utc_s - saved["utc_s"]))
        restart = Restart(self._timers.now_s, gap_s)
        guard = dict(saved["guard"])
        if saved["authority"] != self.settings.authority:
            guard["compressors"] = {}  # what an observer would have done says nothing about the real ones
        self._guard.restore(guard, restart)
        self._rules.demand.restore(saved["demand"])
        self._rules.backup.resume(bool(saved["backup_on"]))
        for signal in self.writes.keys() & set(saved["touched"]):
            self._leave_safe(signal)

    def _commands(
        self, snapshot: Snapshot, now: Now, advice: Advice | None, mute: bool, held: Mapping[str, float]
    ) -> dict[str, Command]:
        timers, guard, rules, handshake = self._timers, self._guard, self._rules, self._handshake
        overrides = self._overrides.commands
        if overrides:
            self._overrides.expire()
        if advice is not None and timers.passed(timers.now_s, advice.expires_s - now.monotonic_s):
            advice = None
        values = {**snapshot.estimates, **snapshot.good} if snapshot.estimates else snapshot.good
        in_command = self._commanding and handshake.remote and not handshake.handed_over
        if self._commanding and (not handshake.remote or (in_command and not self._in_command)):
            self._follow(snapshot, values, now, held)
        self._in_command = in_command
        guard.watch(snapshot.good, mute, held)
        wishes = rules.wishes(values, now.utc_s, advice, overrides)
        if self._commanding and not handshake.remote:
            return {signal: Command(wish.value, _LOCAL) for signal, wish in wishes.items()}
        if self._unruled:
            wishes = {**self._unruled, **wishes}
        if self._staging is not None:
            self._stage(self._staging, wishes, values)
        demand = None if rules.need is None or not rules.sets_modes else rules.need is not NONE
        if rules.need is None and "backup_enable" not in overrides:
            limits = self.writes.get("backup_enable", Limits())
            wishes["backup_enable"] = safe_command(limits, "the demand cannot be read", otherwise=1.0)
        commands = guard.check(wishes, handshake.lost, demand, "store_enable" in overrides)
        if not rules.sets_modes:
            for signal in commands.keys() - wishes.keys():
                self._leave_safe(signal)
        guard.ranges.apply(commands, held)
        return commands

    def _stage(self, staging: Staging, wishes: dict[str, Command], values: Mapping[str, float]) -> None:
        overrides = self._overrides.commands
        all_off = "compressor_enable" in overrides and not overrides["compressor_enable"].value
        if "compressor_enable" in overrides or self._rules.sets_modes:
            for unit in self._guard.compressors.units:
                if all_off or unit.signal not in overrides:
                    wishes.pop(unit.signal, None)
        staging.share_out(wishes, values, self._rules.backup.short)

    def _follow(self, snapshot: Snapshot, values: Mapping[str, float], now: Now, held: Mapping[str, float]) -> None:
        """Under local control the PLC serves the same demand as our rules would, most likely in the same mode."""
        local, rules, guard = not self._handshake.remote, self._rules, self._guard
        if local is not self._was_local:
            self._timers.tell(
                "control", _LOCAL if local else "The plant is under remote control again.", remote=not local
            )
        guard.watch(snapshot.good, False, _NOTHING)
        rules.wishes(values, now.utc_s, None, _NOTHING)
        unknown = local or self._was_local or guard.valves.mode is Mode.OFF
        guard.follow(snapshot.good, held, rules.modes.wanted if unknown else None)
        self._was_local = local

    def _leave_safe(self, signal: str) -> None:
        """A point that no rule sets is left alone until we first write it. From then on it rests at its safe value."""
        if signal in self.writes and signal not in self._unruled:
            self._unruled[signal] = safe_command(self.writes[signal], "no rule sets it")
            self._timers.mark()

    def _input_conditions(self, snapshot: Snapshot) -> list[Condition]:
        conditions = self._handshake.conditions(snapshot)
        weather = self._rules.supply.follows_weather or self._rules.cooling.follows_weather
        if weather and "outdoor_c" in snapshot.lost and "outdoor_c" not in self._handshake.lost:
            message = "The outdoor temperature is lost. The setpoints go to their safe values, or else stay."
            conditions.append(Condition("input.outdoor_c", message, delay_s=self.settings.stale_after_s))
        return conditions
