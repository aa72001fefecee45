"""A Modbus device that misbehaves on request, on a socket or a pty. Written without pymodbus."""

import os
import select
import socket
import struct
import threading
import time
import tty
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 6: "holding", 15: "coil", 16: "holding"}


class Request(NamedTuple):
    """`words` is None for a read."""

    unit: int
    function: int
    address: int
    count: int
    words: list | None
    at_s: float


@dataclass
class Memory:
    """One unit's tables, by wire address. An address that is not listed is a hole."""

    coil: dict = field(default_factory=dict)
    discrete: dict = field(default_factory=dict)
    holding: dict = field(default_factory=dict)
    input: dict = field(default_factory=dict)


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return struct.pack("<H", value)


def exception(request, code):
    return bytes([request.function | 0x80, code])


def acknowledgement(request):
    if request.function in (15, 16):
        return struct.pack(">BHH", request.function, request.address, request.count)
    value = request.words[0] * (0xFF00 if request.function == 5 else 1)
    return struct.pack(">BHH", request.function, request.address, value)


def values(request, words):
    if request.function in (3, 4):
        return struct.pack(f">BB{len(words)}H", request.function, 2 * len(words), *words)
    data = sum(bit << place for place, bit in enumerate(words)).to_bytes((len(words) + 7) // 8, "little")
    return bytes([request.function, len(data)]) + data


def _parse(unit, pdu):
    function, address, number = struct.unpack(">BHH", pdu[:5])
    count, words = number, None
    if function in (5, 6):
        count, words = 1, [number if function == 6 else int(number == 0xFF00)]
    elif function == 15:
        words = [int.from_bytes(pdu[6:], "little") >> place & 1 for place in range(count)]
    elif function == 16:
        words = list(struct.unpack(f">{count}H", pdu[6:]))
    return Request(unit, function, address, count, words, time.monotonic())


class ModbusDevice:
    """Set `answer` to a function from a Request to a PDU, or to None for silence; `behave` is the honest one.

    `garble` changes a whole frame on its way out. Each connection is served in order, as a real stack does.
    """

    def __init__(self, protocol="modbus-tcp", folder=None, **tables):
        self.protocol = protocol
        self.units = {1: Memory(**tables)}
        self.coil, self.discrete, self.holding, self.input = vars(self.units[1]).values()
        self.answer = self.behave
        self.garble = lambda frame: frame
        self.requests = []
        self.connections = 0
        self.most_connections = None
        self.deaf_s = 0.0
        self.echoes = False
        self.port = 0
        self.path = Path(folder) / "tty" if folder else None
        self._open = set()
        self._zombies = set()
        self._threads = []
        self._running = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Also after `stop`, at the same address."""
        self._running = True
        if self.protocol == "modbus-rtu":
            ours, self._theirs = os.openpty()
            tty.setraw(self._theirs)
            self.path.symlink_to(os.ttyname(self._theirs))
            self._spawn(self._serve, ours)
        else:
            listener = socket.create_server(("127.0.0.1", self.port))
            self.port = listener.getsockname()[1]
            self._spawn(self._accept, listener)

    def stop(self):
        if self._running and self.protocol == "modbus-rtu":
            self.path.unlink()
            os.close(self._theirs)
        self._running = False
        while self._threads:
            self._threads.pop(0).join()

    def link(self, **keys):
        """The section of a plant file that reaches this device."""
        place = (
            {"device": str(self.path)} if self.protocol == "modbus-rtu" else {"host": "127.0.0.1", "port": self.port}
        )
        return {"protocol": self.protocol, **place, "first_address": 0, "timeout_s": 5, **keys}

    @property
    def writes(self):
        return [(request.address, *request.words) for request in self.requests if request.words is not None]

    @property
    def reads(self):
        return [(request.address, request.count) for request in self.requests if request.words is None]

    def go_half_open(self):
        """The present connections stay up and never answer again. New ones work."""
        self._zombies |= self._open

    def close_connections(self):
        self._open.clear()
        time.sleep(0.05)

    def behave(self, request):
        if request.unit not in self.units:
            return None
        table = getattr(self.units[request.unit], TABLES[request.function])
        addresses = range(request.address, request.address + request.count)
        if any(address not in table for address in addresses):
            return exception(request, 2)
        if request.words is None:
            return values(request, [table[address] for address in addresses])
        table.update(zip(addresses, request.words, strict=True))
        return acknowledgement(request)

    def _spawn(self, work, argument):
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=work, args=(argument,), daemon=True))
        self._threads[-1].start()

    def _accept(self, listener):
        with listener:
            while self._running:
                if select.select([listener], [], [], 0.02)[0]:
                    connection, _ = listener.accept()
                    self.connections += 1
                    if len(self._open) == self.most_connections:
                        connection.close()
                    else:
                        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._spawn(self._serve, connection.detach())

    def _serve(self, descriptor):
        me, pending, hears_s = object(), b"", time.monotonic() + self.deaf_s
        self._open.add(me)
        with suppress(OSError):
            while self._running and me in self._open:
                if not select.select([descriptor], [], [], 0.02)[0]:
                    continue
                if not (data := os.read(descriptor, 4096)):
                    break
                if me not in self._zombies and time.monotonic() >= hears_s:
                    pending += data
                while len(pending) >= 8 and len(pending) >= (size := self._frame_size(pending)):
                    os.write(descriptor, pending[:size] * self.echoes + self._reply(pending[:size]))
                    pending = pending[size:]
        self._open.discard(me)
        os.close(descriptor)

    def _frame_size(self, data):
        if self.protocol == "modbus-tcp":
            return 6 + int.from_bytes(data[4:6])
        return 9 + data[6] if data[1] in (15, 16) else 8

    def _reply(self, frame):
        is_tcp = self.protocol == "modbus-tcp"
        assert is_tcp or crc(frame[:-2]) == frame[-2:]
        request = _parse(frame[6], frame[7:]) if is_tcp else _parse(frame[0], frame[1:-2])
        self.requests.append(request)
        if (pdu := self.answer(request)) is None:
            return b""
        body = bytes([request.unit]) + pdu
        return self.garble(frame[:4] + struct.pack(">H", len(body)) + body if is_tcp else body + crc(body))
