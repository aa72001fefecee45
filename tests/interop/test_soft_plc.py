"""Other people's clients run the bare plant in lockstep, and see what the same steps give in memory."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.machine import free_port, node_opcua, peer, wait_until
from tests.support.soft_plc import WINTER_S, plant_file, plc_command, small_plc

LOCKSTEP = ("--bare", "--lockstep", 3600, "--start", "2025-01-15T06:00Z")


@pytest.fixture(scope="module")
def expected():
    plc = small_plc(bare=True)
    plc.write({"mode": 1, "store_enable": 1, "compressor_enable": 1})
    plc.advance(3600)
    assert plc.readings()["store_outlet_c"] < 7.5
    return plc.readings()


def mbpoll(*arguments):
    """The values that it prints."""
    done = subprocess.run(
        [peer("mbpoll"), "-1", "-0", "-o", "10", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


def test_mbpoll_runs_it_over_tcp(tmp_path, expected):
    peer("mbpoll")
    port = free_port()

    def ask(table, address, *values):
        return mbpoll("-p", port, "-B", "-t", table, "-r", address, "127.0.0.1", *values)

    with plc_command(tmp_path, plant_file(tmp_path), "--port", port, *LOCKSTEP):
        assert ask(3, 6) == [800]
        ask(4, 0, 1, 1, 1)
        ask(4, 17, 1)
        wait_until(lambda: ask(3, 2) == [1])
        assert ask("3:int", 0) == [WINTER_S + 3600]
        assert ask(3, 6) == [round(100 * expected["store_outlet_c"])]
        assert ask("3:float", 10) == pytest.approx([expected["store_heat_kw"]], abs=1e-3)


def test_mbpoll_reads_it_over_rtu(tmp_path):
    peer("mbpoll")
    read = {"store_outlet_c": {"table": "holding", "address": 3, "type": "float32", "unit": "°F"}}
    device = {"protocol": "modbus-rtu", "device": str(tmp_path / "ttyPLC"), "unit": 7, "first_address": 1}
    path = plant_file(tmp_path, links={"plc": device | {"word_order": "low-first", "read": read}})
    with plc_command(tmp_path, path, *LOCKSTEP):
        line = ("-m", "rtu", "-b", 9600, "-P", "none", "-a", 7)
        assert mbpoll(*line, "-t", "4:float", "-r", 2, device["device"]) == [46.4]


def test_node_opcua_runs_it(tmp_path, expected):
    environment, port = node_opcua(), free_port()
    client = ["node", Path(__file__).with_name("soft_plc_client.js"), f"opc.tcp://127.0.0.1:{port}", tmp_path / "pki"]
    with plc_command(tmp_path, plant_file(tmp_path), "--protocol", "opcua", "--port", port, *LOCKSTEP):
        done = subprocess.run(client, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == {
        "before_c": 8,
        "writes": ["Good", "Good", "Good", "BadOutOfRange", "Good"],
        "plant_time_s": WINTER_S + 3600,
        "store_outlet_c": pytest.approx(expected["store_outlet_c"]),
        "compressor_on": True,
        "unit_is_celsius": True,
    }
