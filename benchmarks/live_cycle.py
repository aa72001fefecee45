"""A live cycle of 1,000 points on the campus plant, beside a bare client of the same protocol.

Run `python -m benchmarks.live_cycle` from the repository's root. The servers are libmodbus and node-opcua, each in
its own process. The two sides take turns, with a pause between as in a live service, and each figure is the median.
The journal is written by a thread between cycles; its processor time is added to ours.
`--paced` also counts late cycles.
"""

import asyncio
import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from config.load import load_plant
from groundtwin.service.clock import SteppedClock
from groundtwin.service.service import Service
from tests.support.machine import free_port
from tests.support.peer_servers import libmodbus_server, node_opcua_server

POINTS = 1000
CYCLE_S = 0.1
PAUSE_S = 0.02
PACED_S = 30
SIGNALS = (
    *("store_outlet_c", "store_inlet_c", "store_flow_kg_s", "tank_top_c", "tank_bottom_c", "supply_c", "return_c"),
    *("cooling_supply_c", "cooling_demand_kw", "heating_demand_kw", "outdoor_c", "compressor_power_kw"),
)
NAMES = [*SIGNALS, *(f"sensor_{index}_c" for index in range(POINTS - len(SIGNALS)))]


def plant_with(link, folder, every_s):
    changes = {"control.authority": "command", "control.cycle_s": CYCLE_S, "history.every_s": every_s}
    return load_plant("campus", {"links": {"plc": link}, "data_dir": tempfile.mkdtemp(dir=folder), **changes})


def modbus_link(port):
    read = {name: {"table": "input", "address": at, "type": "int16", "scale": 0.1} for at, name in enumerate(NAMES)}
    write = {
        "supply_set_c": {"table": "holding", "address": 100, "type": "int16", "scale": 0.1},
        "heartbeat": {"table": "holding", "address": 101, "type": "uint16"},
    }
    place = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port, "first_address": 0}
    return {**place, "read": read, "write": write}


def opcua_link(port):
    place = {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{port}", "security": "none", "timeout_s": 10}
    read = {name: {"node": f"s=Spare{index}"} for index, name in enumerate(NAMES)}
    write = {"supply_set_c": {"node": "s=SupplySet"}, "heartbeat": {"node": "s=Heartbeat"}}
    return {**place, "namespace": "urn:example:bms", "read": read, "write": write}


async def timings(plant, bare, cycles):
    """Our cycle and the bare client's, each as elapsed and processor time, and the journal's share. All in ms."""
    service = Service(plant, SteppedClock(time.time()))
    await service.start()
    ours_s, bare_s = [], []
    try:
        await service.cycle()
        others_before_s = time.process_time() - time.thread_time()
        for _ in range(cycles):
            service.clock.advance(CYCLE_S)
            ours_s.append(await timed(service.cycle))
            await asyncio.sleep(PAUSE_S)
            bare_s.append(await timed(bare))
            await asyncio.sleep(PAUSE_S)
        service.journal.flush()
        journal_s = (time.process_time() - time.thread_time() - others_before_s) / cycles
        assert service.status.snapshot.good.keys() >= set(NAMES)
        assert "heartbeat" in service.status.decision.writes
    finally:
        await service.stop()
    return 1000 * np.median(ours_s, axis=0), 1000 * journal_s, 1000 * np.median(bare_s, axis=0)


async def timed(work):
    began_s, used_s = time.perf_counter(), time.thread_time()
    await work()
    return time.perf_counter() - began_s, time.thread_time() - used_s


async def late_share(plant):
    service = Service(plant)
    await service.start()
    try:
        await asyncio.wait([running := asyncio.create_task(service.run())], timeout=PACED_S)
        running.cancel()
        return service.late_cycles / service.status.cycle
    finally:
        await service.stop()


async def modbus(folder):
    with libmodbus_server(folder, port := free_port()):
        async with AsyncModbusTcpClient("127.0.0.1", port=port) as client:

            async def bare():
                for address in range(0, POINTS, 125):
                    await client.read_input_registers(address, count=125)
                await client.read_holding_registers(100)
                await client.write_register(101, 1)

            await report("Modbus", modbus_link(port), folder, bare, cycles=300, target=2)


async def opcua(folder):
    with node_opcua_server(folder / "pki", port := free_port(), POINTS):
        async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=10, watchdog_intervall=10) as client:
            index = await client.get_namespace_index("urn:example:bms")
            nodes = [client.get_node(ua.NodeId(f"Spare{number}", index)) for number in range(POINTS)]
            await report("OPC UA", opcua_link(port), folder, lambda: client.read_attributes(nodes), 50, target=1.5)


async def report(protocol, link, folder, bare, cycles, target):
    for every_s in (10.0, CYCLE_S):
        ours_ms, journal_ms, bare_ms = await timings(plant_with(link, folder, every_s), bare, cycles)
        for kind, ours, theirs in zip(("elapsed", "processor"), ours_ms, bare_ms, strict=True):
            print(
                f"{protocol}, history every {every_s:g} s, {kind} time: cycle {ours:.2f} ms, journal {journal_ms:.2f} "
                f"ms, bare client {theirs:.2f} ms: {(ours + journal_ms) / theirs:.2f} times (target {target:g})"
            )
    if "--paced" in sys.argv:
        print(f"{protocol}, 10 cycles a second: {await late_share(plant_with(link, folder, CYCLE_S)):.1%} late")


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(modbus(Path(scratch)))
        asyncio.run(opcua(Path(scratch)))


if __name__ == "__main__":
    main()
