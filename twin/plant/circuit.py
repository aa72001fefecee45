"""A water circuit to the building: its tank, and the building's mass that rides through a shortfall."""

import math
from typing import Any

from twin.plant.tank import Tank

RECOVERY_S = 600.0
"""The time constant with which the machines' own controls close a gap to the setpoint."""
_ROUNDING = 1e-6


class Circuit:
    """Serves the demand from what is supplied, then from the tank while its water is usable.

    What is still missing is owed to the building, and paid back when there is heat to spare. The building lends at most
    `ride_through_s` of the largest demand so far; the rest is unmet. The chilled circuit is the same with every
    temperature negated, so that "more" always means "more of what the building wants".
    """

    def __init__(self, tank: Tank, usable_k: float, ride_through_s: float) -> None:
        self.tank = tank
        self.owed_j = 0.0
        self.riding = False
        """The last step delivered less than its demand."""
        self._peak_w = 0.0
        self._usable_k = usable_k
        self._ride_through_s = ride_through_s

    def need_w(self, dt_s: float, demand_w: float, target_c: float) -> float:
        """The supply that serves the demand and brings the tank to `target_c`."""
        tank = self.tank
        behind_j = self.owed_j + tank.capacity_j_k * target_c - tank.stored_j
        loss_w = tank.loss_j(dt_s) / dt_s if tank.shell_w_k else 0.0
        return max(0.0, demand_w + loss_w + behind_j / max(dt_s, RECOVERY_S))

    def spare_j(self, set_c: float) -> float:
        """What the tank can give before its water is of no use."""
        return max(0.0, self.tank.stored_j - self.tank.capacity_j_k * (set_c - self._usable_k))

    def lasts_s(self, missing_w: float, set_c: float) -> float:
        """How long until a supply that lacks `missing_w` should be looked at again: when the tank runs out.

        After that, the building's mass carries on, and is looked at a few times before it is spent.
        """
        if missing_w <= _ROUNDING * self._peak_w:
            return math.inf
        spare_j = self.spare_j(set_c)
        if spare_j > _ROUNDING * self.tank.capacity_j_k:
            return spare_j / missing_w
        lendable_j = self._peak_w * self._ride_through_s - self.owed_j
        return max(lendable_j / missing_w / 4, RECOVERY_S / 2) if lendable_j > 0 else math.inf

    def step(
        self, dt_s: float, demand_w: float, supplied_w: float, set_c: float, inlet_c: float
    ) -> tuple[float, float, float]:
        """Returns what was delivered, unmet and lost, in J."""
        demand_j, supplied_j = demand_w * dt_s, supplied_w * dt_s
        delivered_j = demand_j + self.owed_j * min(1.0, dt_s / RECOVERY_S)
        if delivered_j > supplied_j:
            spare_j = max(0.0, self.spare_j(set_c) - self.tank.loss_j(dt_s))
            delivered_j = min(delivered_j, supplied_j + spare_j)
        lost_j = self.tank.step(dt_s, supplied_j, delivered_j, inlet_c)
        self.riding = delivered_j < demand_j * (1 - _ROUNDING)
        if demand_w > self._peak_w:
            self._peak_w = demand_w
        owed_j = max(0.0, self.owed_j + (demand_j - delivered_j))
        self.owed_j = min(owed_j, self._peak_w * self._ride_through_s)
        return delivered_j, owed_j - self.owed_j, lost_j

    def save(self) -> dict[str, Any]:
        return {"layers_c": list(self.tank.layers_c), "owed_j": self.owed_j, "peak_w": self._peak_w}

    def restore(self, saved: dict[str, Any]) -> None:
        if len(saved["layers_c"]) != len(self.tank.layers_c):
            raise ValueError("the tank had another number of layers")
        self.tank.layers_c = [float(layer_c) for layer_c in saved["layers_c"]]
        self.owed_j, self._peak_w = float(saved["owed_j"]), float(saved["peak_w"])
