"""Links that write to the `device` fixture."""

from tests.support.link_bench import coil, register

RUNNING = {"heartbeat": 1, "store_enable": 1, "compressor_enable": 1, "supply_set_c": 45}


def setpoint(device, link=None, **keys):
    return device.link(write={"supply_set_c": register(0, **{"scale": 0.1, **keys})}, **(link or {}))


def whole_plant(device, **keys):
    write = {
        "heartbeat": register(1, "uint16"),
        "store_enable": coil(1, safe=0),
        "supply_set_c": register(0, scale=0.1, safe="restore"),
        "compressor_enable": coil(0, safe=0),
    }
    return device.link(read={"remote": register(9)}, write=write, **keys)
