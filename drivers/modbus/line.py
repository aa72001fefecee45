"""A socket or serial port with one request under way, on pymodbus's transport and framers.

Its client class is left out: that repeats writes, backs off to 300 s, hides why a connection failed, closes a shared
bus for one silent unit, and takes longer over a request than a fast device does.
"""

import asyncio

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.transport import CommParams, CommType, ModbusProtocol

from drivers.modbus.settings import ModbusRtuSettings, ModbusSettings, RtuFraming

_EXCEPTION_BIT = 0x80


class Line(ModbusProtocol):
    def __init__(self, link: ModbusSettings) -> None:
        super().__init__(_parameters(link), is_server=False)
        self._framer = (FramerRTU if isinstance(link, RtuFraming) else FramerSocket)(DecodePDU(is_server=False))
        self.comm_params.handle_local_echo = isinstance(link, RtuFraming) and link.echo
        self.max_buffer_size = self._framer.MAX_SIZE
        self._unit = self._transaction = self._function = 0
        self._reply: asyncio.Future[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._due_s = 0.0

    async def open(self) -> None:
        self.transport, _ = await self.call_create()

    async def ask(self, unit: int, request: bytes, timeout_s: float) -> bytes:
        """From one PDU to another. Raises TimeoutError or ConnectionError."""
        if not self.is_active():
            raise ConnectionResetError
        self._unit, self._function = unit, request[0]
        self._transaction = self._framer.next_transaction_id(self._transaction)
        self._reply, self.recv_buffer, self.sent_buffer = self.loop.create_future(), b"", b""
        self.send(self._framer.encode(request, unit, self._transaction))
        self._due_s = self.loop.time() + timeout_s
        if self._timer is None or self._timer.when() > self._due_s:
            self._set_timer()
        return await self._reply

    def callback_data(self, data: bytes, addr: object = None) -> int:
        """Frames that answer something else are dropped."""
        used = 0
        while used < len(data):
            size, unit, transaction, reply = self._framer.decode(data[used:])
            if not size:
                break
            used += size
            is_ours = transaction == self._transaction and self._unit in (unit, 0)
            answers = len(reply) > 1 and reply[0] & ~_EXCEPTION_BIT == self._function
            if is_ours and answers and self._reply and not self._reply.done():
                self._reply.set_result(reply)
        return used

    def callback_disconnected(self, exc: Exception | None) -> None:
        self._fail(ConnectionResetError)

    def callback_connected(self) -> None:
        pass

    def callback_new_connection(self) -> ModbusProtocol:
        return self

    def _set_timer(self) -> None:
        """One timer serves a run of requests: one for each would add a tenth to their cost."""
        if self._timer is not None:
            self._timer.cancel()
        self._timer = self.loop.call_at(self._due_s, self._ring, self._due_s)

    def _ring(self, set_for_s: float) -> None:
        self._timer = None
        if set_for_s == self._due_s:
            self._fail(TimeoutError)
        else:
            self._set_timer()

    def _fail(self, error: type[OSError]) -> None:
        if self._reply and not self._reply.done():
            self._reply.set_exception(error)


def exception_code(reply: bytes) -> int | None:
    return reply[1] if reply[0] & _EXCEPTION_BIT else None


def _parameters(link: ModbusSettings) -> CommParams:
    if isinstance(link, ModbusRtuSettings):
        serial = CommParams(comm_type=CommType.SERIAL, host=link.device, timeout_connect=link.timeout_s)
        serial.baudrate, serial.bytesize, serial.stopbits = link.baud, 8, link.stop_bits
        serial.parity = link.parity[0].upper()
        return serial
    return CommParams(comm_type=CommType.TCP, host=link.host, port=link.port)
