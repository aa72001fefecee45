"""The limits on the outlet, and how near a trial comes to them."""

import math
from typing import NamedTuple

import numpy as np

from config.plant_file import PlantFile
from groundtwin.assembly import frost_limit_c
from groundtwin.studies.sizing.trials import Trial
from twin.errors import InputError


class Nearest(NamedTuple):
    """The moment at which the outlet comes nearest to a limit, or goes furthest beyond one."""

    margin_k: float
    limit: str
    outlet_c: float
    year: int
    end_s: float
    heat_kw: float


class OutletLimits(NamedTuple):
    min_c: float | None
    max_c: float | None

    def margin_k(self, outlet_c: float) -> float:
        above_k = math.inf if self.min_c is None else outlet_c - self.min_c
        return min(above_k, math.inf if self.max_c is None else self.max_c - outlet_c)

    def nearest(self, trial: Trial) -> Nearest:
        found = []
        for year in trial.years:
            if np.isnan(year.lowest_c).all():
                continue
            for name, sign, outlets_c in ("min_c", 1, year.lowest_c), ("max_c", -1, year.highest_c):
                if (limit_c := getattr(self, name)) is not None:
                    at = np.nanargmin(sign * outlets_c)
                    outlet_c, end_s, heat_kw = (float(values[at]) for values in (outlets_c, year.ends_s, year.heat_kw))
                    found.append(Nearest(sign * (outlet_c - limit_c), name, outlet_c, year.number, end_s, heat_kw))
        if not found:
            raise InputError("the plant never uses its store, so there is nothing to size. Check the loads.")
        return min(found)

    def __str__(self) -> str:
        if self.min_c is None or self.max_c is None:
            return f"above {self.min_c:g} °C" if self.max_c is None else f"below {self.max_c:g} °C"
        return f"within {self.min_c:g} to {self.max_c:g} °C"


def outlet_limits(
    plant: PlantFile, freezing_c: float | None, min_c: float | None, max_c: float | None, notes: list[str]
) -> OutletLimits:
    """A limit that is not given is the plant file's. Failing that, the fluid is kept from freezing."""
    rule = plant.control.outlet_limits
    min_c, max_c = rule.min_c if min_c is None else min_c, rule.max_c if max_c is None else max_c
    if min_c is None and (frost_c := frost_limit_c(plant.control, freezing_c)) is not None:
        min_c = round(frost_c, 1)
        notes.append(f"No lower limit is given, so it is {min_c:g} °C: the freezing point and the frost margin.")
    given = [limit_c for limit_c in (min_c, max_c) if limit_c is not None]
    if not given:
        raise InputError("the outlet has no limit. Give --min-c or --max-c, or control.outlet_limits.")
    if not all(map(math.isfinite, given)):
        raise InputError("--min-c and --max-c must be temperatures in °C.")
    if min_c is not None and max_c is not None and min_c >= max_c:
        raise InputError(
            f"the lower limit, {min_c:g} °C, is not below the upper, {max_c:g} °C. Set --min-c and --max-c."
        )
    return OutletLimits(min_c, max_c)
