"""The store's pump or fan: proof of flow, and the low-flow stop."""

from collections.abc import Collection, Mapping
from typing import Any

from controller.decision import Lockout, duration
from controller.settings import ControlSettings
from controller.timers import NEVER, Restart, Timers
from twin.cycle import Condition, Priority


class Pump:
    """`since_s` is its last start, and `flowing_s` when the present flow began. Without a meter, on means flow."""

    def __init__(
        self, settings: ControlSettings, reads: Collection[str], design_flow_kg_s: float | None, timers: Timers
    ) -> None:
        self._settings = settings.flow
        self._timers = timers
        self._may_stop = settings.authority == "command"  # a pump that we only watch owes us no flow
        self.least_kg_s = settings.flow.least_kg_s(design_flow_kg_s)
        self.metered = "store_flow_kg_s" in reads
        self.on = self._was_on = False
        self.since_s = NEVER
        self.flowing_s: float | None = None
        self.lockout: Lockout | None = None
        self.alarm: Condition | None = None
        self._dry_s: float | None = None
        self._failures = 0
        self._stopped_s = NEVER

    def begin_cycle(self) -> None:
        """A stop that is taken back within one decision never reaches the pump, and must not restart its timers."""
        self._was_on = self.on

    def switch(self, on: bool) -> None:
        if on is not self.on:
            self.on, now_s = on, self._timers.mark()
            if on and not self._was_on:
                self.since_s = now_s

    def await_start(self) -> None:
        """The device has not taken the command. Without a meter, nothing then says that the pump runs."""
        if not self.metered:
            self.since_s = self._timers.now_s

    def watch(self, good: Mapping[str, float], cut_off: bool) -> None:
        """`cut_off`: the device holds it off, and writes are failing."""
        timers, settings = self._timers, self._settings
        flow_kg_s = good.get("store_flow_kg_s")
        on = self.on or self._was_on
        if on and ((flow_kg_s is not None and flow_kg_s >= self.least_kg_s) if self.metered else not cut_off):
            if self.flowing_s is None:
                self.flowing_s, self._dry_s = timers.now_s, None
            if self.lockout is None:
                self.alarm = None
                if self._failures and timers.passed(self.flowing_s, settings.retry_after_s):
                    self._failures = 0
        else:
            self._watch_dry(flow_kg_s if on else None)
        if (
            self.lockout
            and self._failures <= settings.retries
            and timers.passed(self._stopped_s, settings.retry_after_s)
        ):
            self.lockout = None
            timers.mark()
            timers.tell("lockout", f"Trying the pump again: retry {self._failures} of {settings.retries}", key="flow")

    def reset(self) -> None:
        self.lockout = self.alarm = None
        self._failures = 0

    def _watch_dry(self, flow_kg_s: float | None) -> None:
        """`flow_kg_s` is None where no flow is due, or none is measured."""
        had_flow, self.flowing_s = self.flowing_s is not None, None
        if flow_kg_s is None or self.lockout or not self._may_stop:
            self._dry_s = None
            if not self._failures:
                self.alarm = None
            return
        if self._dry_s is None:
            self._dry_s = self._timers.now_s
        if had_flow:
            message = f"The store's flow has dropped below {self.least_kg_s:.3g} kg/s. Check the pump and its valves."
            self.alarm = Condition("flow.low", message, Priority.CRITICAL)
        if self._timers.passed(self._dry_s, self._settings.start_up_s):
            self._failures += 1
            self._stopped_s = self._timers.mark()
            self._timers.tell("lockout", self._lock().message, key="flow")

    def _lock(self) -> Lockout:
        settings = self._settings
        retry = f"for another try after {duration(settings.retry_after_s)}"
        why = f"flow stayed below {self.least_kg_s:.3g} kg/s for {duration(settings.start_up_s)}"
        released = retry if self._failures <= settings.retries else "by an operator's reset"
        self.lockout = Lockout("flow", "Store pump stopped", why, released)
        self.alarm = Condition("flow.low", self.lockout.message, Priority.CRITICAL)
        return self.lockout

    def save(self) -> dict[str, Any]:
        stopped_age_s = self._timers.age(self._stopped_s) if self.lockout else None
        return {"on": self.on, "failures": self._failures, "stopped_age_s": stopped_age_s}

    def restore(self, saved: Mapping[str, Any], restart: Restart) -> None:
        self.on, self.since_s = bool(saved["on"]), restart.now_s
        self._failures = int(saved["failures"])
        self._stopped_s = restart.since(saved["stopped_age_s"])
        if self.metered and self._stopped_s != NEVER:
            self._lock()
