"""A real Dask cluster on loopback."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support.machine import free_port, listening, wait_until


@contextmanager
def dask_cluster(folder, workers):
    """Its address and its workers' processes. No nanny starts a killed worker again."""
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    port, started = free_port(), []
    address = f"tcp://127.0.0.1:{port}"

    def start(program, *options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options, *local]
        with (folder / f"{program}-{len(started)}.log").open("w") as log:
            started.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return started[-1]

    try:
        start("scheduler", "--port", str(port))
        wait_until(lambda: listening(port), 300)
        options = address, "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)
        processes = [start("worker", *options) for _ in range(workers)]
        with distributed.Client(address, timeout=300, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == workers, 300)
        yield address, processes
    finally:
        for process in started:
            process.kill()
            process.wait()
