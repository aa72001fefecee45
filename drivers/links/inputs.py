"""The latest reading of every point: scaled, judged, and with its age."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from operator import add, le, truediv
from typing import NamedTuple

from drivers.links.meter import Meter
from drivers.links.points import ReadPoint
from drivers.links.scaling import Scaling
from twin.cycle import Quality, Reading, Snapshot
from twin.signals import describe

_HUGE = 1e37  # devices send the largest float for "no value"


class _Gauge(NamedTuple):
    """`special` takes the place of divisor and offset for an enum, a truth value or a meter."""

    divisor: float
    offset: float
    low: float
    high: float
    missing: frozenset[float]
    special: Callable[[float], float] | None


class _Panel:
    """The gauges of points that arrive together, as columns: a thousand points then cost no loop in Python."""

    def __init__(self, gauges: Sequence[_Gauge]) -> None:
        self._divisors = [gauge.divisor for gauge in gauges]
        self._offsets = [gauge.offset for gauge in gauges] if any(gauge.offset for gauge in gauges) else None
        self._lows, self._highs = [gauge.low for gauge in gauges], [gauge.high for gauge in gauges]
        self._codes = frozenset[float]().union(*(gauge.missing for gauge in gauges))
        self._specials = [(index, gauge.special, gauge.missing) for index, gauge in enumerate(gauges) if gauge.special]

    def values(self, raws: Sequence[float]) -> list[float]:
        scaled = map(truediv, raws, self._divisors)
        values = list(map(add, scaled, self._offsets) if self._offsets else scaled)
        for index, special, missing in self._specials:
            values[index] = math.nan if raws[index] in missing else special(raws[index])
        return values

    def all_sound(self, raws: Sequence[float], values: Sequence[float]) -> bool:
        within = all(map(le, self._lows, values)) and all(map(le, values, self._highs))
        return within and (not self._codes or self._codes.isdisjoint(raws))


class _Ages(Mapping[str, float]):
    """Worked out on demand: a cycle seldom looks at them."""

    def __init__(self, heard_s: dict[str, float], now_s: float) -> None:
        self._heard_s, self._now_s = heard_s, now_s

    def __getitem__(self, signal: str) -> float:
        return self._now_s - self._heard_s[signal]

    def __iter__(self) -> Iterator[str]:
        return iter(self._heard_s)

    def __len__(self) -> int:
        return len(self._heard_s)


class Inputs:
    """The Sink of every device's read points."""

    def __init__(
        self,
        points: Mapping[str, ReadPoint],
        stale_after_s: float,
        clock: Callable[[], float],
        store_density_kg_m3: float | None = None,
    ) -> None:
        self._gauges = {signal: _gauge(signal, point, store_density_kg_m3) for signal, point in points.items()}
        self._stale_after_s, self._clock = stale_after_s, clock
        self._panels: dict[tuple[str, ...], _Panel] = {}
        self._heard_s: dict[str, float] = {}
        self.good: dict[str, float] = {}
        self.bad: dict[str, str] = {}

    @property
    def all_heard(self) -> bool:
        return len(self._heard_s) == len(self._gauges)

    def take(self, signals: tuple[str, ...], raws: Sequence[float]) -> None:
        if (panel := self._panels.get(signals)) is None:
            panel = self._panels[signals] = _Panel([self._gauges[signal] for signal in signals])
        values = panel.values(raws)
        self.good.update(zip(signals, values, strict=True))
        self._heard_s.update(zip(signals, repeat(self._clock())))
        if self.bad:
            for signal in self.bad.keys() & signals:
                del self.bad[signal]
        if not panel.all_sound(raws, values):
            for signal, raw, value in zip(signals, raws, values, strict=True):
                if problem := _problem(self._gauges[signal], raw, value):
                    self.refuse((signal,), problem)

    def refuse(self, signals: Iterable[str], problem: str) -> None:
        for signal in signals:
            self.good.pop(signal, None)
            self.bad[signal] = problem
            self._heard_s[signal] = self._clock()

    def snapshot(self, why_unheard: Callable[[str], str]) -> Snapshot:
        now_s, heard_s, good = self._clock(), self._heard_s.copy(), self.good.copy()
        lost = {signal: Reading(None, Quality.BAD, now_s - heard_s[signal], why) for signal, why in self.bad.items()}
        oldest_s = now_s - self._stale_after_s
        if not self.all_heard or min(heard_s.values(), default=now_s) < oldest_s:
            for signal in self._gauges:
                if signal not in heard_s:
                    lost[signal] = Reading(None, Quality.BAD, None, why_unheard(signal))
                elif heard_s[signal] < oldest_s and good.pop(signal, None) is not None:
                    lost[signal] = Reading(None, Quality.STALE, now_s - heard_s[signal], why_unheard(signal))
        return Snapshot(good, lost, _Ages(heard_s, now_s))


def _gauge(signal: str, point: ReadPoint, store_density_kg_m3: float | None) -> _Gauge:
    scaling, meaning = Scaling.of(signal, point, store_density_kg_m3), describe(signal)
    low = max(meaning.low if point.min is None else point.min, -_HUGE)
    high = min(meaning.high if point.max is None else point.max, _HUGE)
    special = _special(signal, point, scaling, low, high)
    # A reading that lies on a limit must not fall outside it by the rounding of its scale or of a float32.
    slack = 0.0 if meaning.discrete else 1e-7
    low, high = low - abs(low) * slack, high + abs(high) * slack
    return _Gauge(scaling.divisor, scaling.offset, low, high, _codes(point), special)


def _special(
    signal: str, point: ReadPoint, scaling: Scaling, low: float, high: float
) -> Callable[[float], float] | None:
    if scaling.pairs:
        values = dict(scaling.pairs)
        return lambda raw: values.get(raw, math.nan)
    if getattr(point, "type", None) == "bool":
        return lambda raw: scaling.value(raw != 0)
    if signal.endswith(("_kwh", "_mwh")) if point.meter is None else point.meter:
        meter = Meter(point.wraps_at)
        return lambda raw: scaling.value(meter.count(raw) if low <= scaling.value(raw) <= high else raw)
    return None


def _codes(point: ReadPoint) -> frozenset[float]:
    """The missing codes as they come off the wire: 0x8000 and -32768 are one code, and 999.9 may be a float32."""
    kind = str(getattr(point, "type", ""))
    codes = set(point.missing)
    if "int" in kind:
        span = 2 ** int(kind[-2:])
        codes |= {code - span for code in codes if code >= span / 2} | {code + span for code in codes if code < 0}
        # A 64-bit code lost its last digits on the way to a float.
        codes |= {int(code) - 1 for code in codes if abs(code) in (2.0**63, 2.0**64)}
    else:
        codes |= {struct.unpack("f", struct.pack("f", code))[0] for code in codes if abs(code) < _HUGE}
    return frozenset(codes)


def _problem(gauge: _Gauge, raw: float, value: float) -> str:
    low, high = gauge.low, gauge.high
    if raw in gauge.missing:
        return f'raw {raw:.10g} means "no sensor"'
    if low <= value <= high:
        return ""
    if not abs(raw) < _HUGE:
        return f"raw {raw:g} is not a usable number"
    if math.isnan(value):
        return f'raw {raw:g} is not in the "enum"'
    return f"{value:g} is implausible: " + (f"below {low:g}" if value < low else f"above {high:g}")
