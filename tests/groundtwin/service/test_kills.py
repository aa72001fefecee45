"""SIGKILL at random moments, judged by what the device saw and what the journal holds."""

import random
import time
from itertools import pairwise

import pytest

from drivers.history.reader import JournalReader
from tests.support.history import samples
from tests.support.modbus_device import ModbusDevice
from tests.support.running import Running, write_plant

COUNTER, DEMAND, RUNNING = range(3)
CYCLE_S, EVERY_S, MIN_ON_S, MIN_OFF_S = 0.1, 0.5, 2.5, 3.0
# The timers count from the decision, and the device from the write, which waits for the disk at most this long.
WRITE_DELAY_S = 0.25


class HeatPump(ModbusDevice):
    """Its building wants heat whenever the compressor rests and none when it runs, so only the timers hold it."""

    def __init__(self):
        super().__init__(input={COUNTER: 0, DEMAND: 50, RUNNING: 0}, coil={0: 0})
        self.switched_s = []

    def behave(self, request):
        self.input[COUNTER] += request.function == 4
        answer = super().behave(request)
        if self.coil[0] != self.input[RUNNING]:
            self.input.update({RUNNING: self.coil[0], DEMAND: 0 if self.coil[0] else 50})
            self.switched_s.append(request.at_s)
        return answer


def plant(folder, device):
    reads = ("counter", "heating_demand_kw", "compressor_on")
    link = device.link(
        read={name: {"table": "input", "address": at, "type": "uint16"} for at, name in enumerate(reads)},
        write={"compressor_enable": {"table": "coil", "address": 0, "type": "bool", "safe": 0}},
    )
    control = {
        "authority": "command",
        "cycle_s": CYCLE_S,
        "stale_after_s": 30,
        "modes": {"min_dwell_s": 0},
        "compressor": {"min_on_s": MIN_ON_S, "min_off_s": MIN_OFF_S, "max_starts_per_hour": None},
    }
    return write_plant(folder / "plant.yaml", control=control, links={"hp": link}, history={"every_s": EVERY_S})


@pytest.mark.parametrize("kills", [4, pytest.param(50, marks=pytest.mark.long)])
def test_kills_lose_no_committed_sample_and_break_no_minimum_time(tmp_path, kills):
    chance, reader = random.Random(kills), JournalReader(tmp_path / "data")
    with HeatPump() as device:
        file = plant(tmp_path, device)
        with Running("run", file) as service:
            service.wait_for(lambda: device.switched_s)
        for kill in range(kills):
            before, switches = device.input[COUNTER], len(device.switched_s)
            with Running("run", file) as service:
                service.wait_for(lambda before=before: device.input[COUNTER] > before)
                if kill % 2:  # every other kill comes soon after a start or a stop, when there is most to forget
                    service.wait_for(lambda switches=switches: len(device.switched_s) > switches)
                time.sleep(chance.uniform(0, 1) ** 2)
                committed = samples(reader, "counter")
            kept = samples(reader, "counter")
            assert kept[: len(committed)] == committed
            # Each cycle reads once. Start-up reads too, and a cycle that was cut off has read already.
            unrecorded = device.input[COUNTER] - max(kept[-1][1], before + 1)
            assert unrecorded <= EVERY_S / CYCLE_S + 1
    spans_s = [later - earlier for earlier, later in pairwise(device.switched_s)]
    assert len(spans_s) >= kills // 2
    assert min(spans_s[0::2]) >= MIN_ON_S - WRITE_DELAY_S
    assert min(spans_s[1::2]) >= MIN_OFF_S - WRITE_DELAY_S
    assert not list((tmp_path / "data").glob("*damaged*"))
