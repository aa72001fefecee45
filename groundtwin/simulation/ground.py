"""The ground's temperature during a simulation, taken at a few moments."""

import numpy as np

from groundtwin.simulation.period import Period
from twin.series import Floats
from twin.stores.store import Store

NEAR_M = 1.0
"""Where drift is judged: beyond the swings of a day, and well inside the store."""
DISTANCES_M = np.union1d(np.geomspace(0.02, 50, 40), [NEAR_M])
_NEAR = int(np.searchsorted(DISTANCES_M, NEAR_M))
_LOOKS_IN_LAST_YEAR = 4


class GroundLog:
    """`profiles_c` holds the temperatures at `DISTANCES_M` from the wall, by the count of intervals gone.

    It has the start, each year's end, and each quarter of the last twelve months.
    """

    def __init__(self, store: Store | None, period: Period) -> None:
        self._store = store
        self.profiles_c: dict[int, Floats] = {}
        last = period.year_ends[-1]
        quarters = np.linspace(last - min(last, period.year_ends[0]), last, _LOOKS_IN_LAST_YEAR + 1)[1:]
        self.quarters = sorted({round(quarter) for quarter in quarters.tolist()})
        self.due = {*period.year_ends, *self.quarters}
        self.look(0)

    def look(self, intervals: int) -> None:
        if self._store is not None:
            self.profiles_c[intervals] = self._store.ground_c(DISTANCES_M)

    def near_c(self, intervals: int) -> float | None:
        return float(self.profiles_c[intervals][_NEAR]) if self.profiles_c else None
