"""deploy/plc/: its syntax by blark, and its behaviour against the soft PLC's program."""

import math
from itertools import pairwise

import pytest

from tests.deploy.structured_text import FunctionBlock
from tests.support.machine import ROOT
from tests.support.soft_plc import fault, small_plc

SOURCE = (ROOT / "deploy/plc/GroundtwinHandshake.st").read_text()
ASKED = {
    "mode": "asked_mode",
    "store_enable": "asked_store",
    "compressor_enable": "asked_compressor",
    "backup_enable": "asked_backup",
    "supply_set_c": "asked_supply_c",
}
SCAN_S = 2


def test_blark_accepts_the_syntax_and_would_refuse_a_slip():
    from blark.parse import parse_source_code

    assert parse_source_code(SOURCE).exception is None
    assert parse_source_code("FUNCTION_BLOCK slip IF a THEN b := 1; END_FUNCTION_BLOCK").exception is not None


def test_a_retained_heartbeat_is_no_beat_and_nan_is_no_setpoint():
    block = FunctionBlock(SOURCE)
    assert block.scan(0, heartbeat=77)["fallback_active"]
    assert block.scan(1, heartbeat=78, asked_supply_c=120.0)["supply_set_c"] == 90
    assert block.scan(2, heartbeat=79, asked_supply_c=math.nan)["supply_set_c"] == 90
    assert not block.scan(3, heartbeat=0)["fallback_active"]


def switchings(trouble, with_block):
    """A supervisor heats for 12 minutes and dies. Later comes the trouble, and goes again."""
    plc = small_plc(bare=with_block, control={"outlet_limits": {"min_c": 0}, "supply": {"fixed_c": 50}})
    block, trace = FunctionBlock(SOURCE), []
    for now_s in range(0, 4800, SCAN_S):
        if now_s == 900:
            plc.inject(trouble)
        asked = {"mode": 1, "store_enable": 1, "compressor_enable": float(now_s > 60), "backup_enable": 0}
        asked |= {"supply_set_c": 95, "heartbeat": min(now_s, 720)}
        shown = plc.readings()
        if with_block:
            outputs = block.scan(
                now_s,
                **{ASKED.get(signal, signal): value for signal, value in asked.items()},
                **{signal: shown[signal] for signal in ("remote", "compressor_on", "heat_pump_alarm")},
                **{signal: shown[signal] for signal in ("store_inlet_c", "store_outlet_c")},
                flowing=shown["store_flow_kg_s"] > 0,
                heating_called=shown["heating_demand_kw"] > 0,
                cooling_called=shown["cooling_demand_kw"] > 0,
            )
            asked = {signal: float(outputs[signal]) for signal in ASKED}
        plc.write(asked)
        plc.advance(SCAN_S, speed=1)
        trace.append((now_s, plc.readings()))
    return {
        signal: [(now_s, new[signal]) for (_, old), (now_s, new) in pairwise(trace[1:]) if old[signal] != new[signal]]
        for signal in ASKED
    }


@pytest.mark.parametrize(
    "trouble",
    [
        fault("sensor_stuck", signal="store_outlet_c", value=0, duration_s=600),
        fault("sensor_broken", signal="store_outlet_c", duration_s=600),
        fault("pump_failure", duration_s=600),
        fault("heat_pump_trip", duration_s=200),
        fault("load", heating_kw=0, cooling_kw=20, duration_s=900),
    ],
    ids=lambda trouble: trouble.kind,
)
def test_the_block_on_the_bare_plant_switches_as_the_soft_plc_does(trouble):
    block, program = switchings(trouble, with_block=True), switchings(trouble, with_block=False)
    assert program["backup_enable"] == [(750, 1)]
    assert len(program["compressor_enable"]) >= 3
    for signal in ASKED:
        assert [value for _, value in block[signal]] == [value for _, value in program[signal]], signal
        # A TON starts one scan after its cause, and several follow each other.
        times_s = [now_s for now_s, _ in program[signal]]
        assert [now_s for now_s, _ in block[signal]] == pytest.approx(times_s, abs=5 * SCAN_S), signal
