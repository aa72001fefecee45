"""With any one protection patched out, a shipped scenario fails."""

import re

import pytest

from controller.guard.compressors import Compressor, Compressors
from controller.guard.frost import Frost
from controller.guard.guard import Guard
from controller.guard.outlet import OutletRule
from controller.guard.pump import Pump
from controller.guard.ranges import Ranges
from controller.guard.valves import Valves
from controller.handshake import Handshake
from controller.modes import Modes
from drivers.softplc.program import Program
from tests.groundtwin.rig.trials import command


def answering(owner, method, answer=None):
    return owner, method, lambda *arguments: answer


def then_setting(owner, method, **attributes):
    original = getattr(owner, method)

    def patched(self, *arguments):
        original(self, *arguments)
        vars(self).update(attributes)

    return owner, method, patched


def judging_still_fluid(original=OutletRule.watch):
    return OutletRule, "watch", lambda self, outlet_c, mode, _, working: original(self, outlet_c, mode, -1e9, working)


def starting(refusal, original=Compressor.cannot_start):
    return Compressor, "cannot_start", lambda self: None if (why := original(self)) is getattr(self, refusal) else why


# The protection, how it is taken out, a scenario that notices, and what its complaint must name.
PROTECTIONS = {
    "cold outlet": (answering(OutletRule, "_reached", False), "exhausted-store", "store_outlet_c was -0.5"),
    "warm outlet": (answering(OutletRule, "_reached", False), "heat-wave", "store_outlet_c was 21"),
    "flush": (judging_still_fluid(), "outlet-rule", "alarm.lockout.outlet.max was 1"),
    "release": (answering(OutletRule, "_recovered", False), "sensor-offset", "compressor_on was 0"),
    "saved lock-out": (answering(OutletRule, "restore"), "controller-restart", "store_enable was 1"),
    "frost": (answering(Frost, "watch"), "sensor-stuck", "alarm.lockout.frost was 0"),
    "flow first": (then_setting(Guard, "__init__", _prove_s=0), "pump-failure", "flow first: compressor_"),
    "run on": (then_setting(Guard, "__init__", _run_on_s=0), "operator-overrides", "run on: the pump stopped 0 s"),
    "low flow": (answering(Pump, "_watch_dry"), "pump-failure", "is 1 although the store has no flow"),
    "changeover": (answering(Valves, "settled", True), "spring-changeover", "changeover: the mode changed"),
    "dwell": (then_setting(Modes, "__init__", _dwell_s=0), "spring-changeover", "mode was heating"),
    "heat pump alarm": (then_setting(Guard, "watch", _heat_pump_alarm=False), "heat-pump-trip", "enable was 1"),
    "rest after an alarm": (answering(Compressors, "rest"), "heat-pump-trip", "compressor_enable was 1"),
    "minimum on time": (answering(Compressor, "has_run_enough", True), "operator-overrides", "after a run of"),
    "minimum off time": (starting("_resting"), "operator-overrides", "compressor_on was 1"),
    "start limit": (starting("_worn"), "sensor-noise", "started 3 times in an hour"),
    "staging": (then_setting(Compressors, "__init__", _stage_s=0), "spring-changeover", "s after another"),
    "backup": (answering(Guard, "_call_backup"), "pump-failure", "backup_enable was 0"),
    "range": (then_setting(Ranges, "__init__", _bounds={}), "cold-snap", "range: supply_set_c is 55"),
    "rate of change": (answering(Ranges, "_ramp"), "operator-overrides", "supply_set_c was 45"),
    "lost input": (then_setting(Handshake, "watch", lost=()), "sensor-broken", "store_enable was 1"),
    "hand-over": (answering(Handshake, "_count"), "sensor-broken", "fallback_active was 0"),
    "local switch": (then_setting(Handshake, "watch", remote=True), "local-switch", "written while remote is 0"),
    "the PLC's watchdog": (answering(Program, "wait"), "controller-killed", "fallback_active was 0"),
}


@pytest.mark.parametrize(("patch", "name", "named"), PROTECTIONS.values(), ids=PROTECTIONS)
def test_without_a_protection_a_scenario_fails_and_names_the_time_and_the_value(monkeypatch, patch, name, named):
    monkeypatch.setattr(*patch)
    done = command(name)
    assert done.exit_code == 1
    complaint = rf'{name}\.yaml\S*: failed ".*": at \d.*{re.escape(named)}.*\(2025-\d\d-\d\d \d\d:\d\d:\d\d \w+\)'
    assert re.search(complaint, done.stdout), done.stdout
