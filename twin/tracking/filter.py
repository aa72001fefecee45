"""A Kalman filter that corrects any kind of store from its fluid's temperature.

Whatever is wrong with the twin, from a heat meter to unlogged years, looks like heat that it has missed. So the filter
estimates only a few numbers: the warmth left by missed heat of each age, from minutes to years. Each correction goes
straight into the store's state (an error-state filter), and its cost does not depend on the size of the model.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.series import DAY_S, HOUR_S, YEAR_S
from twin.stores.store import Store, Vector
from twin.tracking.settings import TrackingSettings

_AGES_S = (600.0, 2 * HOUR_S, DAY_S, 10 * DAY_S, 100 * DAY_S, 3 * YEAR_S)
_FADED = 1e-3
_INDEPENDENT_S = 60.0  # readings closer than this share their error
_OUTLIER_SIGMAS = 4.0
_PROBE_W_M = 0.01  # too little to change the fluid's properties


class _Trace(NamedTuple):
    """What heat of one age has left, for each kelvin at the outlet; and the kelvins that a watt left."""

    state: Vector
    stored_j_k: float
    k_per_w: float
    tau_s: float
    age_s: float


def _trace(store: Store, age_s: float) -> _Trace | None:
    """None if this store remembers nothing for so long."""
    before, probe_w = store.save(), _PROBE_W_M * store.count * store.length_m
    runs = []
    for heat_w in (probe_w, 0.0):
        course = []
        for dt_s, share in ((age_s, 1.0), (age_s / 2, 0.0), (age_s, 0.0)):
            store.step(dt_s, share * heat_w, store.design_flow_kg_s, 0.0)
            course.append([store.outlet_c, store.stored_j, *store.state])
        runs.append(np.array(course))
        store.restore(before)
    heated, left, later = runs[0] - runs[1]
    if left[0] <= _FADED * abs(heated[0]) or not 0 < later[0] < left[0]:
        return None
    return _Trace(left[2:] / left[0], left[1] / left[0], left[0] / probe_w, age_s / math.log(left[0] / later[0]), age_s)


class StoreFilter:
    """Call `predict` after each step of the store, then `correct` if there is a reading to trust."""

    def __init__(self, store: Store, settings: TrackingSettings) -> None:
        self._store, self._settings = store, settings
        traces = [trace for age_s in _AGES_S if (trace := _trace(store, age_s))]
        self._states = np.reshape([trace.state for trace in traces], (len(traces), len(store.state)))
        self._stored_j_k, self._k_per_w, self._tau_s, ages_s = np.reshape([t[1:] for t in traces], (-1, 4)).T
        self._drift_k2 = settings.drift_k_per_day**2 * self._tau_s / (2 * DAY_S)
        self._noise_k2_w2 = (settings.heat_noise * self._k_per_w) ** 2 * np.minimum(HOUR_S / ages_s, 1.0)
        self.covariance_k2 = np.zeros((len(traces), len(traces)))

    @property
    def sd_k(self) -> float:
        """Of the twin's fluid temperatures."""
        return math.sqrt(max(self.covariance_k2.sum(), 0.0))

    @property
    def stored_sd_j(self) -> float:
        return math.sqrt(max(self._stored_j_k @ self.covariance_k2 @ self._stored_j_k, 0.0))

    def doubt(self, sd_k: float) -> None:
        """Make room for an error of this size, of any age."""
        size = len(self._tau_s)
        self.covariance_k2 += np.eye(size) * sd_k**2 / max(size, 1)

    def predict(self, dt_s: float, heat_w: float, unknown_w: float = 0.0) -> None:
        """`unknown_w` is how far off the heat may be when it was guessed, not measured."""
        left = np.exp(-dt_s / self._tau_s)
        settled_k2 = self._drift_k2 + self._noise_k2_w2 * heat_w**2 + (self._k_per_w * unknown_w) ** 2
        self.covariance_k2 *= left[:, None] * left
        self.covariance_k2.flat[:: len(left) + 1] += (1 - left**2) * settled_k2

    def correct(self, dt_s: float, residual_k: float) -> None:
        """`residual_k` is measured less predicted. A wild reading moves the twin only a little."""
        shared_k2 = self.covariance_k2.sum(axis=0)
        noise_k2 = self._settings.sensor_noise_k**2 * max(1.0, _INDEPENDENT_S / max(dt_s, 0.1))
        spread_k2 = max(shared_k2.sum() + noise_k2, (residual_k / _OUTLIER_SIGMAS) ** 2)
        self._store.state = self._store.state + shared_k2 @ self._states * (residual_k / spread_k2)
        self.covariance_k2 -= shared_k2[:, None] * shared_k2 / spread_k2
