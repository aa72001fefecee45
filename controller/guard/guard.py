"""Turns wishes into commands that break no interlock."""

from collections.abc import Collection, Mapping
from typing import Any

from controller.decision import Lockout, spoken
from controller.guard.compressors import Compressors
from controller.guard.frost import Frost
from controller.guard.outlet import OutletRule
from controller.guard.pump import Pump
from controller.guard.ranges import Ranges, safe_command
from controller.guard.valves import Valves
from controller.settings import ControlSettings
from controller.timers import Restart, Timers
from twin.cycle import Command, Condition, Limits, Priority
from twin.signals import Mode

OFF, HEATING, COOLING, FREE_COOLING, CHARGING = Mode

_HEAT_PUMP_ALARM = Lockout(
    "heat_pump",
    "Compressor stopped",
    "the heat pump reports an alarm",
    "a minimum off time after it clears",
)
_NO_FLOW = Command(0.0, "There is no flow through the store.")
_PROVING = Command(0.0, "The pump runs first, until flow is proven.")
_CHANGEOVER = Command(0.0, "It is off while the valves move between modes.")
_WRONG_MODE = Command(0.0, "It cannot run in free cooling or charging.")
_STORE_OFF = Command(0.0, "It needs the store, which is switched off.")
_FOR_COMPRESSOR = Command(1.0, "The compressor needs flow.")
_RUNNING_ON = Command(1.0, "The pump runs on after the compressor.")
_TRIAL = Command(1.0, "A trial run of the pump, to see whether the store has recovered.")
_BACKING_UP = "It takes over. "


class Guard:
    """Each cycle, `watch` comes before the rules and `check` after them."""

    def __init__(
        self,
        settings: ControlSettings,
        reads: Collection[str],
        writes: Mapping[str, Limits],
        freezing_c: float | None,
        design_flow_kg_s: float | None,
        timers: Timers,
    ) -> None:
        timing, cycle_s = settings.timing, settings.cycle_s
        self._writes = writes
        self._timers = timers
        self.valves = Valves(writes.get("mode"), max(timing.changeover_s, cycle_s), timers)
        self.pump = Pump(settings, reads, design_flow_kg_s, timers)
        self.outlet = OutletRule(settings, timers)
        self.compressors = Compressors(settings, reads, writes, timers)
        self.ranges = Ranges(writes, cycle_s, timers)
        self.frost = None
        if freezing_c is not None and "store_inlet_c" in reads:
            self.frost = Frost(freezing_c, settings.frost.margin_k, timing.frost_rest_s, timers)
        self._prove_s = max(timing.prove_s, cycle_s) if "store_enable" in writes or self.pump.metered else 0.0
        self._run_on_s = max(timing.run_on_s, cycle_s)
        self._dump = settings.cooling.dump
        self._routine = Priority.WARNING if settings.outlet_limits.release == "hysteresis" else Priority.NOTICE
        self._shut_out: Lockout | None = None
        self._heat_pump_alarm = False
        self._pump_working = False

    def watch(self, good: Mapping[str, float], mute: bool, held: Mapping[str, float]) -> None:
        """Trip and release the protections. Only measured values count here, never the twin's estimates.

        A command counts from when the device holds it. Where that is unknown, it does unless writes are failing.
        """
        pump, frost, cut_off = self.pump, self.frost, False
        if held or mute:
            self.valves.watch(held.get("mode"), mute)
            if "store_enable" in self._writes and not held.get("store_enable", not mute):
                pump.await_start()
                cut_off = mute and "store_enable" in held
        pump.watch(good, cut_off)
        self.outlet.watch(good.get("store_outlet_c"), self.valves.mode, pump.flowing_s, self._pump_working)
        self.compressors.watch(good, mute, held)
        if frost is not None:
            frost.watch(good.get("store_inlet_c"))
        if self._heat_pump_alarm:
            self.compressors.rest()
        self._heat_pump_alarm = bool(good.get("heat_pump_alarm", self._heat_pump_alarm))
        self._shut_out = pump.lockout or (frost and frost.lockout) or self.outlet.lockout

    def follow(self, good: Mapping[str, float], held: Mapping[str, float], wanted: Mode | None) -> None:
        """Take the plant as it is: under local control, and on taking over from it.

        `wanted` is our best guess of the mode where the device does not hold one that fits.
        """
        bank, valves = self.compressors, self.valves
        bank.follow(good, held)
        flow_kg_s = good.get("store_flow_kg_s")
        enabled = held.get("store_enable", self.pump.on) if flow_kg_s is None else flow_kg_s >= self.pump.least_kg_s
        self.pump.switch(bool(enabled or bank.running))
        fitting = (HEATING, COOLING) if bank.running else (HEATING, COOLING, FREE_COOLING, CHARGING)
        for mode in (held.get("mode"), COOLING if bank.running and wanted is FREE_COOLING else wanted):
            if mode is not None and mode in fitting:
                valves.turn(Mode(int(mode)), "Taken from the plant's present state.")
                break
        valves.moved_s = self._timers.now_s
        self._pump_working = False
        self.ranges.take_over(good, held)

    def check(
        self, wishes: dict[str, Command], lost: Collection[str], demand: bool | None, store_forced: bool
    ) -> dict[str, Command]:
        """`demand` is None where no rule follows it. A signal that is neither wished for nor stopped is left out."""
        commands = dict(wishes)
        mode_wish = wishes.get("mode")
        turning = mode_wish is not None and self._must_turn(mode_wish)
        store_off = store_forced and not wishes["store_enable"].value
        stop = self._protective_stop(lost)
        wants_flow = self._run_compressors(commands, stop, turning, store_off)
        if mode_wish is not None:
            commands["mode"] = self._turn(mode_wish) if turning else self._stay(mode_wish)
        self.valves.commanded = mode_wish is not None and mode_wish.value is not None
        # A dump stands in for a store that is shut out or switched off, and not for one that is merely idle.
        self._run_pump(commands, lost, wants_flow and (self._needs_store() or not (store_off or self._shut_out)))
        if lost or self._shut_out or self._heat_pump_alarm:
            self._call_backup(commands, lost, demand)
        return commands

    def lockouts(self) -> list[Lockout]:
        frost = self.frost.lockout if self.frost else None
        others = (self.pump.lockout, frost, _HEAT_PUMP_ALARM if self._heat_pump_alarm else None)
        return [*self.outlet.lockouts, *filter(None, others)]

    def conditions(self, lockouts: list[Lockout]) -> list[Condition]:
        conditions = [alarm for alarm in (self.pump.alarm, self.compressors.alarm) if alarm]
        for lockout in lockouts:
            if lockout is not self.pump.lockout:
                priority = self._routine if lockout in self.outlet.lockouts else Priority.CRITICAL
                conditions.append(Condition(f"lockout.{lockout.key}", lockout.message, priority))
        return conditions

    def reset(self) -> None:
        self.pump.reset()
        self.outlet.reset()
        if self.frost is not None:
            self.frost.reset()

    def _needs_store(self) -> bool:
        return not (self._dump and self.valves.mode is COOLING)

    def _protective_stop(self, lost: Collection[str]) -> Command | None:
        if lost:
            return Command(0.0, f"Stopped: {', '.join(lost)} cannot be read.")
        if self._heat_pump_alarm:
            return _HEAT_PUMP_ALARM.stop
        if self._shut_out is not None and self._needs_store():
            return self._shut_out.stop
        if self.compressors.running and self.pump.flowing_s is None and self._needs_store():
            return _NO_FLOW
        if self.compressors.running and self.valves.mode in (FREE_COOLING, CHARGING):
            return _WRONG_MODE  # it was found running at a take-over
        return None

    def _must_turn(self, wish: Command) -> bool:
        return wish.value is not None and wish.value != self.valves.mode and self.valves.allows(wish.value)

    def _run_compressors(
        self, commands: dict[str, Command], stop: Command | None, turning: bool, store_off: bool
    ) -> bool:
        """Returns whether one runs, or is to start."""
        bank = self.compressors
        if stop is not None:
            bank.stop()
            commands.update({unit.signal: stop for unit in bank.units}, compressor_enable=stop)
            return False
        mode = self.valves.mode
        veto = _CHANGEOVER if turning else _WRONG_MODE if mode is FREE_COOLING or mode is CHARGING else None
        if store_off and self._needs_store():
            veto = _STORE_OFF
        wanted = False
        for unit in bank.units:
            wish = commands.get(unit.signal)
            if wish is not None and wish.value:
                wish, wanted = veto or wish, wanted or veto is None
            command = bank.command(unit, wish, None if unit.on or not wanted else self._not_ready(store_off))
            if wish is not None:
                commands[unit.signal] = command
        if bank.staged:
            self._sum_up(commands)
        return wanted or bank.running > 0

    def _not_ready(self, store_off: bool) -> Command | None:
        pump = self.pump
        if not self.valves.settled():
            return _CHANGEOVER
        if not self._needs_store() and (store_off or self._shut_out):
            return None
        return None if pump.flowing_s is not None and self._timers.passed(pump.since_s, self._prove_s) else _PROVING

    def _sum_up(self, commands: dict[str, Command]) -> None:
        """With several compressors, `compressor_enable` says whether any may run."""
        whole = None
        for unit in self.compressors.units:
            if (part := commands.get(unit.signal)) and (whole is None or (part.value and not whole.value)):
                whole = commands["compressor_enable"] = part

    def _turn(self, wish: Command) -> Command:
        bank, valves, mode = self.compressors, self.valves, Mode(int(wish.value or 0))
        if bank.running or not self._timers.passed(bank.seen_s, self._run_on_s):
            return Command(float(valves.mode), f"It changes to {spoken(mode)} once the compressor has stopped.")
        valves.turn(mode, wish.reason)
        return wish

    def _stay(self, wish: Command) -> Command:
        if wish.value == self.valves.mode or (wish.value is None and not self.compressors.running):
            return wish
        return Command(float(self.valves.mode), "It stays: the mode asked for cannot be set now.")

    def _run_pump(self, commands: dict[str, Command], lost: Collection[str], wants_flow: bool) -> None:
        pump, bank, wish = self.pump, self.compressors, commands.get("store_enable")
        command: Command | None
        if lost and (blind := [signal for signal in lost if signal != "heat_pump_alarm"]):
            limits = self._writes.get("store_enable", Limits())
            command = safe_command(limits, f"{', '.join(blind)} cannot be read", otherwise=0.0)
            self._pump_working = False
        else:
            if wants_flow and not (wish and wish.value):
                wish = _FOR_COMPRESSOR
            command = self._let_pump(wish)
            self._pump_working = command is wish and bool(command and command.value)
            stopping = pump.on and pump.lockout is None and not (command and command.value)
            # With a dump the compressor carries on without the store, and there is nothing to run on for.
            if stopping and not bank.running and not self._timers.passed(bank.seen_s, self._run_on_s):
                command = _RUNNING_ON
        pump.switch(bool(command and command.value))
        if command is not None and (lost or "store_enable" in commands):
            commands["store_enable"] = command

    def _let_pump(self, wish: Command | None) -> Command | None:
        shut_out = self._shut_out
        if shut_out is None or wish is None:
            return wish
        return _TRIAL if wish.value and self.outlet.trial and shut_out is self.outlet.lockout else shut_out.stop

    def _call_backup(self, commands: dict[str, Command], lost: Collection[str], demand: bool | None) -> None:
        cause = _HEAT_PUMP_ALARM if self._heat_pump_alarm else self._shut_out
        if lost and demand is None and "backup_enable" in commands:
            return
        if lost and demand:
            commands["backup_enable"] = Command(1.0, f"{_BACKING_UP}{', '.join(lost)} cannot be read.")
        elif cause is not None and (demand or (demand is None and self._heat_pump_alarm)):
            commands["backup_enable"] = Command(1.0, _BACKING_UP + cause.message)

    def save(self) -> dict[str, Any]:
        return {
            "valves": self.valves.save(),
            "pump": self.pump.save(),
            "outlet": self.outlet.save(),
            "frost": self.frost and self.frost.save(),
            "compressors": self.compressors.save(),
            "ramps": self.ranges.save(),
        }

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        self.valves.restore(saved["valves"], restart)
        self.pump.restore(saved["pump"], restart)
        self.outlet.restore(saved["outlet"], restart)
        self.compressors.restore(saved["compressors"], restart)
        self.ranges.restore(saved["ramps"])
        if self.frost is not None:
            self.frost.restore(saved["frost"], restart)
