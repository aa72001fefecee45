"""What must be known about our writes after a crash: old values, points left unsafe, and wear on flash."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

KEY = "writes"
VERSION = 1
DAY_S = 86400.0

_SAVE_WAIT_S = 1.0


class Memory(Protocol):
    def load(self, key: str) -> dict[str, Any] | None: ...

    def save(self, key: str, value: dict[str, Any]) -> Future[bool]: ...


class Original(NamedTuple):
    """What a device held before our first write, where, and in which form, if that is known."""

    raw: float
    place: str
    form: str


class Ledger:
    def __init__(self, memory: Memory | None, clock: Callable[[], float]) -> None:
        self._memory, self._clock = memory, clock
        self._overdue: Future[bool] | None = None
        self._flash_writes_s: dict[str, list[float]] = {}
        self.originals: dict[str, Original] = {}
        self.unsafe: set[str] = set()

    def load(self) -> None:
        """ValueError if what was saved cannot be used."""
        saved = self._memory.load(KEY) if self._memory else None
        if saved is None:
            return
        try:
            if saved["version"] != VERSION:
                raise ValueError(f"it has version {saved['version']}, and this groundtwin reads version {VERSION}")
            # If the wall clock has gone back, as on a board that boots in 1970, the writes count as new.
            now_s, utc_s = self._clock(), time.time()
            self._flash_writes_s = {
                signal: [now_s - max(0.0, utc_s - then_s) for then_s in times]
                for signal, times in saved["flash_writes"].items()
            }
            self.originals = {
                signal: Original(raw + 0, place, saved.get("forms", {}).get(signal, ""))
                for signal, (raw, place) in saved["originals"].items()
            }
            self.unsafe = set(saved["unsafe"])
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError("it is damaged") from error

    def owes(self, signal: str) -> bool:
        return signal in self.originals or signal in self.unsafe

    def note_unsafe(self, signal: str) -> None:
        if signal not in self.unsafe:
            self.unsafe.add(signal)
            self._save()

    def release(self, signal: str) -> None:
        """The point is back at its safe or its old value."""
        self.unsafe.discard(signal)
        self.originals.pop(signal, None)
        self._save()

    async def keep(self, signal: str, original: Original) -> bool:
        """False if the old value is not on disk."""
        self.originals[signal] = original
        if not await self._secure():
            self.originals.pop(signal, None)
        return signal in self.originals

    def flash_writes(self, signal: str) -> int:
        """In the last 24 hours."""
        times = self._flash_writes_s.get(signal, [])
        while times and times[0] <= self._clock() - DAY_S:
            del times[0]
        return len(times)

    async def spend(self, signal: str) -> None:
        """Before the write, so that a service that keeps crashing cannot wear the flash out."""
        self._flash_writes_s.setdefault(signal, []).append(self._clock())
        await self._secure()

    def refund(self, signal: str) -> None:
        del self._flash_writes_s[signal][-1:]
        self._save()

    def _save(self) -> Future[bool] | None:
        if self._memory is None:
            return None
        to_utc_s = time.time() - self._clock()
        state = {
            "version": VERSION,
            "originals": {signal: [raw, place] for signal, (raw, place, _) in self.originals.items()},
            "forms": {signal: original.form for signal, original in self.originals.items()},
            "unsafe": sorted(self.unsafe),
            "flash_writes": {
                signal: [then_s + to_utc_s for then_s in times] for signal, times in self._flash_writes_s.items()
            },
        }
        return self._memory.save(KEY, state)

    async def _secure(self) -> bool:
        """Save, and say whether it is on disk. A disk that hangs holds up one write, not each."""
        if self._overdue is not None and not self._overdue.done():
            return False
        saving = self._overdue = self._save()
        if saving is None:
            return False
        if not saving.done():
            await asyncio.wait([asyncio.wrap_future(saving)], timeout=_SAVE_WAIT_S)
        return saving.done() and not saving.cancelled() and saving.exception() is None and saving.result()
