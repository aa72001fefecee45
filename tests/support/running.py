"""A command that runs until it is stopped, in a process of its own."""

import json
import os
import re
import signal
import subprocess
import tempfile

import httpx

from tests.support.machine import COMMAND, wait_until


def write_plant(path, **sections):
    """JSON is YAML."""
    path.write_text(json.dumps({"format": 1, "name": "test", "data_dir": "data", "web": {"port": 0}, **sections}))
    return path


class Running:
    def __init__(self, *arguments, cwd=None, env=None, command=COMMAND):
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)], cwd=cwd, env={**os.environ, **(env or {})}, stderr=self._log
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        log = self.log
        self._log.close()
        assert "Traceback" not in log, log

    @property
    def log(self):
        with open(self._log.name) as file:  # noqa: PTH123
            return file.read()

    def wait_for(self, condition, timeout_s=240):
        def met():
            assert self.process.poll() is None, self.log
            return condition()

        return wait_until(met, timeout_s)

    @property
    def url(self):
        return self.wait_for(lambda: re.search(r"dashboard is at (https?://[\w.:]+)", self.log))[1]

    def get(self, route, **query):
        answer = httpx.get(f"{self.url}/api/v1/{route}", params=query, trust_env=False, timeout=60)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def state_when(self, condition):
        return self.wait_for(lambda: condition(state := self.get("state")) and state)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()
