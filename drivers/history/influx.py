"""Copies the journal to InfluxDB. Each line ends accepted, set aside, or kept for another try."""

import asyncio
import logging
import threading
import time
from typing import TYPE_CHECKING

from drivers.history.journal import Journal
from drivers.history.lines import Line, backlog, next_batch
from drivers.history.schema import Sent, Unreadable, reading
from drivers.history.settings import HistorySettings, InfluxSettings
from drivers.history.writer import SENT_KEY
from drivers.secrets import read_secret
from twin.cycle import Condition
from twin.errors import InputError

if TYPE_CHECKING:
    from drivers.history.influx_server import InfluxServer

log = logging.getLogger(__name__)

REFUSED_FILE = "influxdb-refused.txt"
VERSION = 1

_IDLE_S = 0.5
_BREATH_S = 0.01  # between batches, so that a long backlog leaves the interpreter to the cycle
_LONGEST_RETRY_S = 5.0
_OUTAGE_ALARM_S = 5.0
_REFUSED_ALARM_S = 3600.0
_REFUSED_FILE_BYTES = 5_000_000
_STOP_S = 1.5


class Forwarder:
    """Does nothing without `history.influxdb`."""

    def __init__(self, journal: Journal, settings: HistorySettings, plant: str) -> None:
        self.backlog = 0
        """Samples and events that InfluxDB does not have yet."""
        self.refused = 0
        """Lines set aside, over the journal's life."""
        self._journal = journal
        self._settings = settings.influxdb
        self._plant = plant
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._sent = Sent()
        self._outage: Condition | None = None
        self._refusal, self._refused_s = "", -float("inf")

    async def start(self) -> None:
        if self._settings is None:
            return
        token = read_secret(self._settings.token_env, self._settings.token_file)
        if token and not (token.isprintable() and (token.isascii() or (self._settings.api == 1 and ":" in token))):
            raise InputError("the InfluxDB token holds a line break or a special character. Copy it again.")
        if self._settings.ca_file and not self._settings.ca_file.is_file():
            raise InputError('there is no such file. Check "history.influxdb.ca_file".', self._settings.ca_file)
        saved = self._journal.load(SENT_KEY) or {}
        if saved.get("version") == VERSION:
            self._sent, self.refused = Sent(*saved["sent"]), saved["refused"]
        # A daemon thread of its own, since a request that hangs must not hold up the exit.
        self._thread = threading.Thread(target=self._run, args=[self._settings, token], name="influxdb", daemon=True)
        self._thread.start()

    async def stop(self) -> None:
        """Send the last rows if the server is quick. What is left is sent after the next start."""
        if self._thread is not None:
            self._stopping.set()
            await asyncio.to_thread(self._thread.join, _STOP_S)
            self._thread = None

    def conditions(self) -> list[Condition]:
        found = [self._outage] if self._outage else []
        if time.monotonic() - self._refused_s < _REFUSED_ALARM_S:
            message = f"InfluxDB has refused {self.refused:,} lines, now in {REFUSED_FILE}; {self._refusal}."
            found.append(Condition("influxdb.refused", message))
        return found

    def _run(self, settings: InfluxSettings, token: str | None) -> None:
        from drivers.history.influx_server import InfluxServer  # slow to import, so not on the cycle's thread

        server = InfluxServer(settings, token)
        while True:
            if last := self._stopping.is_set():
                self._journal.flush()
            try:
                self._forward(server)
            except Unreadable:
                self._journal.check()  # the journal raises its own alarm
                self._stopping.wait(_LONGEST_RETRY_S)
            except Exception as error:
                if self._outage is None:
                    log.exception("Forwarding to InfluxDB failed")
                self._outage = Condition("influxdb.write", f"Forwarding to InfluxDB failed: {type(error).__name__}.")
                self._stopping.wait(_LONGEST_RETRY_S)
            if last:
                return server.close()
            self._stopping.wait(_BREATH_S if self.backlog else _IDLE_S)

    def _forward(self, server: "InfluxServer") -> None:
        with reading(self._journal.folder) as db:
            self.backlog = backlog(db, self._sent)
            if not self.backlog:
                return
            batch = next_batch(db, self._sent, self._plant)
        if self._deliver(server, batch.lines):
            self._sent = batch.sent
            self._journal.save(SENT_KEY, {"version": VERSION, "sent": self._sent, "refused": self.refused})
            self._count_backlog()

    def _deliver(self, server: "InfluxServer", lines: list[Line]) -> bool:
        """Halve what is refused until the lines to blame stand alone. False if stopped before the end."""
        from drivers.history.influx_server import Verdict

        parts, retry_s = [lines] if lines else [], _IDLE_S
        while parts:
            part = parts.pop()
            answer = server.write("\n".join(map(str, part)))
            if answer.verdict in (Verdict.TRY_LATER, Verdict.NEEDS_A_PERSON):
                message = f"InfluxDB is not taking history, which waits in the journal: {answer.problem}."
                delay_s = _OUTAGE_ALARM_S if answer.verdict is Verdict.TRY_LATER else 0.0
                self._outage = Condition("influxdb.write", message, delay_s=delay_s)
                parts.append(part)
                if self._stopping.wait(max(retry_s, answer.wait_s)):
                    return False
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
                self._count_backlog()
                continue
            self._outage, retry_s = None, _IDLE_S
            if answer.verdict is Verdict.ACCEPTED:
                continue
            if len(part) > 1:
                parts += [part[len(part) // 2 :], part[: len(part) // 2]]
            elif answer.verdict is Verdict.TOO_LARGE and len(fields := part[0].fields) > 1:
                halves = fields[len(fields) // 2 :], fields[: len(fields) // 2]
                parts += [[part[0]._replace(fields=half)] for half in halves]
            else:
                self._set_aside(part[0], answer.problem)
        return True

    def _count_backlog(self) -> None:
        with reading(self._journal.folder) as db:
            self.backlog = backlog(db, self._sent)

    def _set_aside(self, line: Line, problem: str) -> None:
        path = self._journal.folder / REFUSED_FILE
        try:
            if path.exists() and path.stat().st_size > _REFUSED_FILE_BYTES:
                path.replace(path.with_suffix(".old.txt"))
            with path.open("a", encoding="utf-8") as file:
                file.write(f"# {problem}\n{line}\n")
        except OSError as error:
            log.warning("A line that InfluxDB refused is in the journal only: %s", error)
        self.refused += 1
        self._refusal, self._refused_s = problem, time.monotonic()
