"""What tests need from the machine: ports, third-party peers, and the command itself."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
NODE_MODULES = ROOT / ".peers" / "node_modules"
COMMAND = [sys.executable, "-m", "groundtwin"]


def missing_peer(name):
    if os.environ.get("GROUNDTWIN_REQUIRE_PEERS"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed (see `make peers`)")


def peer(program):
    """The path of a third-party program, or a skip."""
    return shutil.which(program) or missing_peer(program)


def node_opcua():
    """The environment in which `node` finds node-opcua, or a skip."""
    peer("node")
    if not (NODE_MODULES / "node-opcua").is_dir():
        missing_peer("node-opcua")
    return {**os.environ, "NODE_PATH": str(NODE_MODULES)}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=60):
    """The first true result of `condition`. The time limit only ends a test that would hang."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def groundtwin(*arguments, cwd=None, env=None):
    """Run the command as a user does."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env={**os.environ, **(env or {})}
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def groundtwin_json(*arguments, **options):
    done = groundtwin(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
