"""The service as a process on its host: logs, signals and systemd's watchdog."""

import asyncio
import gc
import json
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

_OWN_LOGGERS = ("groundtwin", "config", "controller", "drivers", "twin")
# These report each retry. Links and jobs turn their failures into one alarm instead.
_QUIET_LOGGERS = ("pymodbus", "asyncua", "apscheduler", "urllib3")


class _Plain(logging.Formatter):
    converter = staticmethod(time.gmtime)
    default_time_format = "%Y-%m-%dT%H:%M:%S"
    default_msec_format = "%s.%03dZ"


class _Json(_Plain):
    def format(self, record: logging.LogRecord) -> str:
        line = {"time": self.formatTime(record), "level": record.levelname.lower(), "message": record.getMessage()}
        if record.exc_info:
            line["error"] = self.formatException(record.exc_info)
        return json.dumps(line)


def log_to_stderr(as_json: bool = False, verbose: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Plain("%(asctime)s %(levelname)-7s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(logging.DEBUG if verbose else logging.INFO)
    for name in _QUIET_LOGGERS:
        logging.getLogger(name).setLevel(logging.CRITICAL)


def notify_systemd(state: str) -> None:
    """The sd_notify protocol. Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)


def stop_on_signals() -> None:
    """Before the event loop runs: leave as on Ctrl-C, through every `finally`, and without a traceback."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))


def run_until_signalled(work: Coroutine[Any, Any, None], exit_within_s: float | None = None) -> None:
    """SIGTERM, SIGINT or SIGHUP cancels the work once; a second one cannot cut short the writing of safe values.

    The process ends `exit_within_s` after the signal, whatever a disk, a database or a name server is still doing.
    """

    async def main() -> None:
        task = asyncio.create_task(work)

        def stop() -> None:
            if not task.cancelling():
                notify_systemd("STOPPING=1")
                task.cancel()
                if exit_within_s is not None:
                    deadline = threading.Timer(exit_within_s, _exit_now)
                    deadline.daemon = True
                    deadline.start()

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
                asyncio.get_running_loop().add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())
    gc.freeze()  # or the interpreter collects every library's objects on its way out, for seconds on a small board


def _exit_now() -> None:
    logging.getLogger(__name__).warning("Stopping takes too long, so it is cut short. The next start recovers.")
    os._exit(0)
