"""The command inside the test's own process, which spares each call the imports."""

import io
import json
import shlex
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from groundtwin.cli.main import app, main


def invoke(*arguments):
    """Bad input raises `InputError`."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    done = invoke(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


class Done(NamedTuple):
    status: int
    stdout: str
    stderr: str


def run(command):
    """`command` is a line as typed after `groundtwin`, or its words. Bad input is status 2."""
    words, stdout, stderr = shlex.split(command) if isinstance(command, str) else command, io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["groundtwin", *words]),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Done(ended.value.code or 0, stdout.getvalue(), stderr.getvalue())
