"""The command in this process, which spares each test the imports, and a real Dask cluster on loopback."""

import io
import shlex
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest

from groundtwin.cli.main import main
from tests.support.machine import free_port, listening, wait_until


class Done(NamedTuple):
    status: int
    stdout: str
    stderr: str


def run(command):
    """`command` is a line as typed after `groundtwin`, or its words."""
    words, stdout, stderr = shlex.split(command) if isinstance(command, str) else command, io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["groundtwin", *words]),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Done(ended.value.code or 0, stdout.getvalue(), stderr.getvalue())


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
