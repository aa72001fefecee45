"""The outlet rule: shut the store out when the fluid leaving it reaches a limit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from controller.decision import Lockout, duration
from controller.settings import ControlSettings
from controller.timers import NEVER, Restart, Timers
from twin.signals import Mode

_ROUNDING_K = 1e-5  # a limit sent as a float32, or as a register times 0.1, must count as reached
_HEAT_TAKEN = {mode: 0 if mode is Mode.OFF else 1 if mode is Mode.HEATING else -1 for mode in Mode}


@dataclass(slots=True)
class _Limit:
    """`sign` is 1 for the limit that applies while heat is taken, and -1 while it is put in."""

    key: str
    limit_c: float
    sign: int
    lockout: Lockout | None = None
    tripped_c: float = 0.0
    resting_s: float = NEVER


class OutletRule:
    """After `watch`: `lockout` is what shuts the store out in the present mode, and `trial` lets the pump alone run.

    `store_c` is the best guess of what the outlet would be with flow.
    """

    def __init__(self, settings: ControlSettings, timers: Timers) -> None:
        limits = self._settings = settings.outlet_limits
        self._timers = timers
        self._rest_s = settings.timing.outlet_rest_s
        self._trial_s = max(limits.flush_s, 3 * settings.cycle_s)
        self._by_trial = limits.release == "hysteresis"
        sides = (("outlet.min", limits.min_c, 1), ("outlet.max", limits.max_c, -1))
        self._limits = [_Limit(key, limit_c, sign) for key, limit_c, sign in sides if limit_c is not None]
        self._judged_c: float | None = None
        self.store_c: float | None = None
        self.lockout: Lockout | None = None
        self.lockouts: list[Lockout] = []
        self.trial = False

    @property
    def too_warm(self) -> bool:
        return any(lockout.key == "outlet.max" for lockout in self.lockouts)

    def watch(self, outlet_c: float | None, mode: Mode, flowing_s: float | None, working: bool) -> None:
        """`working`: the pump runs for a purpose of its own, and is not merely running on."""
        flushed = flowing_s is not None and self._timers.passed(flowing_s, self._settings.flush_s)
        judged_c = outlet_c if flushed else None
        if judged_c is not None:
            self.store_c = self._judged_c = judged_c
        elif outlet_c is not None:
            # Still fluid drifts to the room's warmth, so the colder of the two is the likelier.
            self.store_c = outlet_c if self._judged_c is None else min(outlet_c, self._judged_c)
        taken = _HEAT_TAKEN[mode]
        either_way = working and taken == 0  # an override runs the pump with the mode off
        self.lockout, self.trial = None, False
        for limit in self._limits:
            if limit.lockout is not None:
                self._hold(limit, judged_c, taken, flowing_s)
            elif judged_c is not None and self._reached(limit, judged_c) and (taken == limit.sign or either_way):
                self._timers.tell("lockout", self._trip(limit, judged_c, self._timers.mark()).message, key=limit.key)
                self.lockout, self.trial = limit.lockout, False

    def reset(self) -> None:
        for limit in self._limits:
            limit.lockout = None
        self.lockouts = []

    @staticmethod
    def _reached(limit: _Limit, outlet_c: float) -> bool:
        return limit.sign * (outlet_c - limit.limit_c) <= _ROUNDING_K

    def _hold(self, limit: _Limit, judged_c: float | None, taken: int, flowing_s: float | None) -> None:
        timers, opposite = self._timers, taken == -limit.sign
        rested = self._by_trial and (opposite or timers.passed(limit.resting_s, self._rest_s))
        if opposite and not self._by_trial:
            self._release(limit, "heat now flows the other way")
        elif rested and judged_c is not None and self._recovered(limit, judged_c):
            self._release(limit, f"the outlet is back at {judged_c:.1f} °C")
        elif not opposite:
            if rested and flowing_s is not None and timers.passed(flowing_s, self._trial_s):
                limit.resting_s, rested = timers.mark(), False
            self.trial = rested and self.lockout is None
            self.lockout = limit.lockout

    def _recovered(self, limit: _Limit, outlet_c: float) -> bool:
        return limit.sign * (outlet_c - limit.limit_c) >= self._settings.margin_k - _ROUNDING_K

    def _trip(self, limit: _Limit, outlet_c: float, since_s: float) -> Lockout:
        cold = limit.sign > 0
        relation = "at" if f"{outlet_c:.1f}" == f"{limit.limit_c:.1f}" else "below" if cold else "above"
        if self._by_trial:
            back_c = limit.limit_c + limit.sign * self._settings.margin_k
            released = f"when a trial after {duration(self._rest_s)} of rest finds it back at {back_c:.1f} °C"
        else:
            released = f"when {'cooling' if cold else 'heating'} is needed"
        why = f"outlet {outlet_c:.1f} °C is {relation} {limit.limit_c:.1f} °C"
        limit.lockout = Lockout(limit.key, "Store shut out", why, released)
        limit.tripped_c, limit.resting_s = outlet_c, since_s
        self.lockouts = [*self.lockouts, limit.lockout]
        return limit.lockout

    def _release(self, limit: _Limit, cause: str) -> None:
        self.lockouts = [lockout for lockout in self.lockouts if lockout is not limit.lockout]
        limit.lockout = None
        self._timers.mark()
        self._timers.tell("release", f"Store released: {cause}", key=limit.key)

    def save(self) -> dict[str, Any]:
        latched = {
            limit.key: {"outlet_c": limit.tripped_c, "rest_age_s": self._timers.age(limit.resting_s)}
            for limit in self._limits
            if limit.lockout
        }
        return {"judged_c": self._judged_c, "latched": latched}

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        self._judged_c = None if saved["judged_c"] is None else float(saved["judged_c"])
        for limit in self._limits:
            if latch := saved["latched"].get(limit.key):
                self._trip(limit, float(latch["outlet_c"]), restart.since(latch["rest_age_s"]))
