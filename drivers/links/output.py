"""One written point: when it is written, what is saved first, and whether the device took it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from drivers.links.device import Device, Refused, Unavailable
from drivers.links.encoding import permitted_raw
from drivers.links.ledger import Ledger, Original
from drivers.links.points import is_read_back
from drivers.links.scaling import Scaling
from twin.cycle import Command, Condition, Event, Priority
from twin.signals import describe

_TRIES = 3  # of a write that is refused, or acknowledged and not applied, before they become rare
_SOON_S = 1.0
_RARE_FOR_SWITCH_S = 5.0  # if it is refused: it may be a protective stop
_RARE_S = 30.0
_RARE_ON_FLASH_S = 3600.0


@dataclass(frozen=True, slots=True)
class Desk:
    """What all outputs share."""

    ledger: Ledger
    clock: Callable[[], float]
    tell: Callable[[Event], None]
    store_density_kg_m3: float | None


class Output:
    """`wanted` is the present command, or None while the point is to be left alone.

    `unanswered` counts its writes in a row that got no answer.
    """

    def __init__(self, signal: str, device: Device, desk: Desk) -> None:
        self.signal, self.point = signal, device.writes[signal]
        self._place, self._form = f"{device.label}: {device.wire(signal, written=True).address}", device.form(signal)
        self.wanted: Command | None = None
        self.unanswered = 0
        self._device, self._desk, self._ledger = device, desk, desk.ledger
        self._scaling = Scaling.of(signal, self.point, desk.store_density_kg_m3)
        self._is_discrete = describe(signal).discrete
        self._tolerance = 0.0 if self._is_discrete else self.point.deadband * abs(self._scaling.divisor)
        self._encoded: tuple[float, float] | None = None
        self._held_raw: float | None = None
        self._sent_raw: float | None = None
        self._refused_raw: float | None = None
        self._tried_s = self._held_s = -math.inf
        self._unconfirmed_s: float | None = None
        self._refusals = 0
        self._refusal = self._obstacle = self._unreadable = ""

    @property
    def held(self) -> float | None:
        """What the device was last seen to hold, or else last acknowledged."""
        raw = self._sent_raw if self._held_raw is None else self._held_raw
        if self._scaling.pairs and self._encoded and self._encoded[1] == raw:
            return self._encoded[0]  # an enum may give two values one number
        try:
            return None if raw is None else self._scaling.value(raw)
        except ValueError:
            return None

    @property
    def failing(self) -> bool:
        """The plant does not do as it is told. A setpoint that we hold back ourselves still leaves it running."""
        stuck = self._refusal or self._is_ignored or (self._obstacle and self._is_discrete)
        return self.wanted is not None and bool(stuck)

    @property
    def is_blocked(self) -> bool:
        return bool(self._refusal or self._obstacle)

    @property
    def taken(self) -> bool:
        """The device has what is wanted, as far as can be seen."""
        raw = self._wanted_raw()
        if raw is None or raw != self._sent_raw:
            return self.wanted is None
        return self._unconfirmed_s is None and (self._held_raw is None or self._same(self._held_raw, raw))

    def restores(self, original: Original) -> bool:
        """Whether writing that raw number here gives the device back what it held."""
        return self.point.safe == "restore" and original.place == self._place and original.form in (self._form, "")

    def condition(self) -> Condition | None:
        if self.wanted is None:
            return None
        ignored = f"the device acknowledges it, but holds {self._shown(self._held_raw)}" if self._is_ignored else ""
        if problem := self._obstacle or self._refusal or ignored:
            priority = Priority.CRITICAL if self.failing else Priority.WARNING
            return Condition(f"write.{self.signal}", f"{self.signal} cannot be written: {problem}.", priority)
        if self._unreadable:
            message = f'{self.signal} cannot be read back ({self._unreadable}). If that is so, say "read_back: false".'
            return Condition(f"read_back.{self.signal}", message, Priority.NOTICE)
        return None

    def hear(self, raw: float) -> None:
        """What the device holds now."""
        moved = self._held_raw is not None and raw != self._held_raw
        self._held_raw, self._held_s, self._unreadable = raw, self._desk.clock(), ""
        if self._same(raw, self._sent_raw):
            self._confirm()
        elif moved and self._unconfirmed_s is not None:
            self._unconfirmed_s = self._held_s  # it follows a ramp, some way behind

    def miss(self, problem: str) -> None:
        self._held_raw, self._unreadable, self._unconfirmed_s = None, problem, None

    def forget(self) -> None:
        """After a break nothing is known of the device, so the next command is compared with what it then holds."""
        self._held_raw = self._sent_raw = self._unconfirmed_s = self._encoded = None
        if self.unanswered < 2:  # else this point is the cause of the break
            self.end_pause()

    def end_pause(self) -> None:
        """A refused value is tried again at once."""
        self._refused_raw = None

    def let_go(self) -> None:
        """Under local control the point is somebody else's, and what we last sent says nothing about it."""
        self.wanted = self._sent_raw = self._unconfirmed_s = None

    def due(self) -> float | None:
        """The raw number to write now, if any."""
        raw = self._wanted_raw()
        waited_s = self._desk.clock() - self._tried_s
        if raw is None or (raw == self._refused_raw and waited_s < self._pause_s):
            return None
        if raw == self._held_raw and self._sent_raw is None and not self.point.refresh_s:
            self._sent_raw = raw
            self._note_unsafe()
        if raw != self._sent_raw and (self._is_safe or not self._same(raw, self._sent_raw)):
            return raw
        if self._wants_repeat(waited_s):
            return raw
        self._obstacle, self._refusal, self.unanswered = "", "", 0
        if raw == self._held_raw:
            self._confirm()
        return None

    async def write(self, raw: float) -> None:
        """Raises Unavailable, after which it is not known whether the device took the value."""
        command = self.wanted
        spends_flash = self.point.memory == "flash" and not self._is_safe
        self._obstacle = await self._prepare(spends_flash)
        # Saving takes time, and meanwhile the command may have changed or the plant gone to local control.
        if self._obstacle or command is None or self.wanted is None or self.wanted.value != command.value:
            return
        repeat, self._tried_s = raw == self._sent_raw, self._desk.clock()
        try:
            await self._device.write(self.signal, raw)
        except Refused as refusal:
            if spends_flash:
                self._ledger.refund(self.signal)
            self.unanswered = 0
            self._pause(raw, f"the device refuses it ({refusal})")
            self._tell(raw, command, "refused", "The device refused {}")
            return
        except BaseException as error:
            if isinstance(error, Unavailable):
                self.unanswered += 1
                if self.unanswered > 1:  # it has answered reads in between
                    self._pause(raw, f"the device does not answer it ({error})")
            self.forget()
            self._tell(raw, command, "unanswered", "Tried to write {}, but no answer came")
            raise
        self._sent_raw, self._refused_raw, self._refusals, self._refusal = raw, None, 0, ""
        self.unanswered = 0
        self._tell(raw, command, "written", "Wrote {} again" if repeat else "Wrote {}")
        if self._unreadable or not is_read_back(self.signal, self.point):
            self._confirm()
        elif self._unconfirmed_s is None:
            self._unconfirmed_s = self._tried_s

    @property
    def _is_ignored(self) -> bool:
        return self._unconfirmed_s is not None and self._held_s - self._unconfirmed_s >= _TRIES * self.point.read_back_s

    @property
    def _is_safe(self) -> bool:
        return self.wanted is not None and self.wanted.value in (None, self.point.safe)

    @property
    def _pause_s(self) -> float:
        if max(self._refusals, self.unanswered) < _TRIES:
            return _SOON_S
        return _RARE_FOR_SWITCH_S if self._is_discrete else _RARE_S

    def _pause(self, raw: float, refusal: str) -> None:
        self._refused_raw, self._refusal = raw, refusal
        self._refusals += 1

    def _same(self, raw: float, other: float | None) -> bool:
        return other is not None and (raw == other or abs(raw - other) < self._tolerance * (1 - 1e-9))

    def _wanted_raw(self) -> float | None:
        if self.wanted is None:
            return None
        if (value := self.wanted.value) is None:
            original = self._ledger.originals.get(self.signal)
            if original is None:
                self.wanted = None
            return None if original is None else original.raw  # the device's own, so our limits do not bind it
        if self._encoded is None or self._encoded[0] != value:
            try:
                self._encoded = (value, permitted_raw(self._device, self.signal, self._scaling, value))
            except ValueError as error:
                self._obstacle = str(error)
                return None
        return self._encoded[1]

    def _wants_repeat(self, waited_s: float) -> bool:
        point = self.point
        if point.refresh_s and waited_s >= point.refresh_s:
            return True
        if self._held_raw is None or self._same(self._held_raw, self._sent_raw):
            return False
        if self._is_ignored:
            return waited_s >= (_RARE_ON_FLASH_S if point.memory == "flash" else _RARE_S)
        return self._held_s - self._tried_s >= point.read_back_s

    async def _prepare(self, spends_flash: bool) -> str:
        """Put on disk whatever a crash after this write must not lose. Says why, if the write may not begin."""
        ledger, point = self._ledger, self.point
        if spends_flash and ledger.flash_writes(self.signal) >= point.writes_per_day:
            return f"its budget of {point.writes_per_day} writes to flash a day is spent"
        if point.safe == "restore" and self.signal not in ledger.originals:
            if self._held_raw is None:
                return f"the value to restore cannot be read ({self._unreadable or 'no answer yet'})"
            if not await ledger.keep(self.signal, Original(self._held_raw, self._place, self._form)):
                return "the value to restore cannot be saved"
        self._note_unsafe()
        if spends_flash:
            await ledger.spend(self.signal)
        return ""

    def _note_unsafe(self) -> None:
        if isinstance(self.point.safe, float) and not self._is_safe:
            self._ledger.note_unsafe(self.signal)

    def _confirm(self) -> None:
        """The device holds what was last sent. If that was the safe or the old value, nothing is owed any more."""
        self._unconfirmed_s = None
        if self._is_safe and self._ledger.owes(self.signal) and self._wanted_raw() == self._sent_raw:
            self._ledger.release(self.signal)

    def _shown(self, raw: float | None) -> str:
        try:
            return "an unknown value" if raw is None else f"{self._scaling.value(raw):g}"
        except ValueError:
            return f"raw {raw:g}"

    def _tell(self, raw: float, command: Command, outcome: str, wording: str) -> None:
        details = {"signal": self.signal, **command._asdict(), "raw": raw, "outcome": outcome}
        message = wording.format(f"{self.signal} = {self._shown(raw)}")
        self._desk.tell(Event("write", f"{message}. {command.reason}", details))


class Heartbeat(Output):
    """Each beat goes out once. The record shows when it begins and fails: a line a second would bury the rest."""

    _outcome = ""

    def due(self) -> float | None:
        if self.wanted is None:
            self._outcome = ""
        raw = self._wanted_raw()
        # A slow device misses beats, and of two values every other beat is the same one.
        try:
            toggles = raw is not None and (self._device.largest(self.signal) == 1 or self.point.max == 1)
        except ValueError:  # the point's type is being learnt anew, after a break
            return None
        return None if toggles and raw == self._sent_raw and self.point.min != 1 else raw

    def _note_unsafe(self) -> None:
        pass

    def _tell(self, raw: float, command: Command, outcome: str, wording: str) -> None:
        if outcome != self._outcome:
            super()._tell(raw, command, outcome, wording)
        self._outcome = outcome
