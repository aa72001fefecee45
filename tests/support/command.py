"""The command inside the test's own process, which spares each call the imports. Bad input raises `InputError`."""

import json

from typer.testing import CliRunner

from groundtwin.cli.main import app


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    done = invoke(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)
