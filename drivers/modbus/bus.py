"""One Modbus connection with one queue of requests, shared by every link and unit behind it."""

import asyncio
import math
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.links.device import HURRIED_TIMEOUT_S, Refused, Silent, Unavailable, cause
from drivers.modbus.line import Line, exception_code
from drivers.modbus.settings import BIT_TABLES, ModbusRtuSettings, ModbusSettings, RtuFraming, Table

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "still working on it",
    6: "device busy",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}
_NOT_NOW = (5, 6, 10)
_SILENT_BEHIND_GATEWAY = 11
_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_HEAD = struct.Struct(">BHH")  # function, address, and a count or a value
_FULL_WAIT_EVERY = 5  # tries of a silent unit on a shared bus


class _Closed(Unavailable):
    """The connection ended while a request was under way."""


@dataclass(slots=True)
class _Habits:
    """How one unit has been answering. A read holds `reading`, so that none queues up before a reply is owed."""

    timeout_s: float
    late_reply_s: float
    silences: int = 0
    slowest_s: float = 0.0
    owes_reply: bool = False
    quiet_until_s: float = -math.inf
    reading: asyncio.Lock = field(default_factory=asyncio.Lock)


class Bus:
    def __init__(self, links: Sequence[ModbusSettings]) -> None:
        self._link = links[0]
        self._is_rtu = isinstance(self._link, RtuFraming)
        self._gap_s = max(max(link.request_gap_s, _frame_gap_s(link)) for link in links)
        self._connect_delay_s = max(link.connect_delay_s for link in links)
        self._connect_timeout_s = max(link.timeout_s for link in links)
        self._units = {
            link.unit_of(point): _Habits(link.timeout_s, getattr(link, "late_reply_s", None) or link.timeout_s)
            for link in sorted(links, key=lambda link: link.timeout_s)
            for _, point in link.locations
        }
        self.is_shared = len(self._units) > 1
        self._queue = asyncio.Lock()
        self._line: Line | None = None
        self._free_s = -math.inf
        self._silences = 0

    async def read(self, unit: int, table: Table, address: int, count: int) -> bytes:
        """Two bytes for each register, and for each bit."""
        async with self._units[unit].reading:
            reply = _accepted(await self._read(unit, _HEAD.pack(_READ_FUNCTIONS[table], address, count)))
        size = (count + 7) // 8 if table in BIT_TABLES else 2 * count
        if not reply[1] == len(reply) - 2 == size:
            raise Refused(f"the reply does not hold the {count} values asked for")
        if table not in BIT_TABLES:
            return reply[2:]
        bits = int.from_bytes(reply[2:], "little")
        return struct.pack(f">{count}H", *(bits >> place & 1 for place in range(count)))

    async def write(self, unit: int, table: Table, address: int, words: list[int], multiple: bool) -> None:
        request = _write_request(table, address, words, multiple)
        reply = _accepted(await self._exchange(unit, request))
        if reply[:3] != request[:3]:
            raise Unavailable(f"a write to {address} was acknowledged for {int.from_bytes(reply[1:3])}")

    def hurry(self) -> None:
        self._connect_timeout_s = min(self._connect_timeout_s, HURRIED_TIMEOUT_S)
        for habits in self._units.values():
            habits.timeout_s = min(habits.timeout_s, HURRIED_TIMEOUT_S)
            habits.late_reply_s = min(habits.late_reply_s, HURRIED_TIMEOUT_S / 2)

    def close(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            line.close()
            line.callback_disconnected(None)

    async def _read(self, unit: int, request: bytes) -> bytes:
        habits = self._units[unit]
        if habits.owes_reply:
            # An RTU reply does not say which request it answers. However late the missing one is, it comes before
            # the reply to a new request: so throw the next reply away too, and let the line fall quiet again.
            await asyncio.sleep(habits.quiet_until_s - time.monotonic())
            await self._exchange(unit, request)
            await asyncio.sleep(habits.late_reply_s)
            habits.owes_reply = False
        try:
            return await self._exchange(unit, request)
        except _Closed:
            if habits.owes_reply:
                raise
        except Silent:
            if self._is_rtu or self.is_shared or self._line is None:
                raise
        # The device closed an idle connection, or is still deaf on a new one. Reading twice does no harm.
        return await self._exchange(unit, request)

    async def _exchange(self, unit: int, request: bytes) -> bytes:
        habits = self._units[unit]
        async with self._queue:
            line = self._line if self._line is not None and self._line.is_active() else await self._connect()
            if (pause_s := self._free_s - time.monotonic()) > 0:
                await asyncio.sleep(pause_s)
            timeout_s, began_s = self._patience_s(habits), time.monotonic()
            try:
                reply = await line.ask(unit, request, timeout_s)
            except ConnectionError as error:
                raise _Closed("the connection was closed") from error
            except TimeoutError as error:
                self._give_up(habits)
                raise Silent(f"no valid reply in {timeout_s:.2g} s") from error
            except asyncio.CancelledError:
                self._silences = int(self.is_shared)  # whatever comes next gets a new connection
                self._give_up(habits)
                raise
            finally:
                self._free_s = time.monotonic() + self._gap_s
            habits.slowest_s = max(habits.slowest_s, time.monotonic() - began_s)
            habits.silences = self._silences = 0
            return reply

    def _patience_s(self, habits: _Habits) -> float:
        """The other units wait while a dead one is tried, so most of those tries are short."""
        if self.is_shared and habits.silences % _FULL_WAIT_EVERY:
            return min(habits.timeout_s, max(habits.timeout_s / 4, 2 * habits.slowest_s))
        return habits.timeout_s

    def _give_up(self, habits: _Habits) -> None:
        """A half-open socket needs a new connection, and a device that is deaf at first needs the old: take turns.

        On a shared bus one silent unit says nothing about the connection, so there the old one has the first turn.
        """
        habits.silences += 1
        self._silences += 1
        if self._is_rtu:
            habits.owes_reply, habits.quiet_until_s = True, time.monotonic() + habits.late_reply_s
        if self._silences % 2 != self.is_shared and not isinstance(self._link, ModbusRtuSettings):
            self.close()

    async def _connect(self) -> Line:
        self.close()
        line = self._line = Line(self._link)
        try:
            async with asyncio.timeout(self._connect_timeout_s):
                await line.open()
        except TimeoutError:
            raise Unavailable(f"no connection in {self._connect_timeout_s:g} s") from None
        except Exception as error:  # pyserial passes on termios.error and ValueError as well as OSError
            raise Unavailable(f"cannot connect: {cause(error)}") from error
        self._free_s = time.monotonic() + self._connect_delay_s
        return line


def _write_request(table: Table, address: int, words: list[int], multiple: bool) -> bytes:
    if table == "coil":
        return (
            _HEAD.pack(15, address, 1) + bytes([1, *words]) if multiple else _HEAD.pack(5, address, 0xFF00 * words[0])
        )
    if multiple or len(words) > 1:
        return _HEAD.pack(16, address, len(words)) + struct.pack(f">B{len(words)}H", 2 * len(words), *words)
    return _HEAD.pack(6, address, *words)


def _frame_gap_s(link: ModbusSettings) -> float:
    """RTU frames are told apart by a silence of 3.5 characters, and of 1.75 ms at the least."""
    return max(3.5 * 11 / link.baud, 0.00175) if isinstance(link, ModbusRtuSettings) else 0.0


def _accepted(reply: bytes) -> bytes:
    if (code := exception_code(reply)) is None:
        return reply
    problem = f"exception {code}, {_EXCEPTIONS.get(code, 'of unknown meaning')}"
    if code == _SILENT_BEHIND_GATEWAY:
        raise Silent(problem)
    raise Unavailable(problem) if code in _NOT_NOW else Refused(problem)
