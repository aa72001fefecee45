"""Conduction as independent modes. Each relaxes towards its input, which is exact for a step of any length."""

import math

import numpy as np

from twin.compiled import compiled
from twin.stores.store import Vector


class Modes:
    def __init__(self, tau_s: Vector) -> None:
        self.tau_s = np.ascontiguousarray(tau_s, dtype=float)
        self._dt_s = 0.0
        self._rise = np.zeros_like(self.tau_s)

    def rise(self, dt_s: float) -> Vector:
        """The share of the way to its input that each mode goes in a step: x += rise * (input - x)."""
        if dt_s != self._dt_s:
            self._dt_s, self._rise = dt_s, -np.expm1(-dt_s / self.tau_s)
        return self._rise


@compiled
def fill_rise(rise: Vector, tau_s: Vector, dt_s: float) -> None:
    """`Modes.rise` for compiled loops."""
    for mode in range(len(tau_s)):
        rise[mode] = -math.expm1(-dt_s / tau_s[mode])
