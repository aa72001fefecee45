"""Servers from other projects: libmodbus and node-opcua. Their programs lie in tests/interop."""

import subprocess
from contextlib import contextmanager

from tests.support.machine import ROOT, missing_peer, node_opcua, peer

_PROGRAMS = ROOT / "tests" / "interop"


@contextmanager
def _running(command, env=None):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            assert "ready\n" in process.stdout, f"{command[0]} did not start"
            yield process
        finally:
            process.kill()


def libmodbus_server(folder, port_or_device):
    flags = subprocess.run([peer("pkg-config"), "--cflags", "--libs", "libmodbus"], capture_output=True, text=True)
    if flags.returncode:
        missing_peer("libmodbus-dev")
    program = folder / "libmodbus_server"
    subprocess.run([peer("gcc"), _PROGRAMS / "libmodbus_server.c", "-o", program, *flags.stdout.split()], check=True)
    return _running([program, port_or_device])


def node_opcua_server(folder, port, spare_variables=0):
    return _running(["node", _PROGRAMS / "node_opcua_server.js", port, folder, spare_variables], node_opcua())
