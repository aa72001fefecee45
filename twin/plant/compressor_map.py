"""The arithmetic of a compressor's performance, shared by the settings' checks and the heat pump."""

from collections.abc import Sequence

KELVIN = 273.15
MIN_LIFT_K = 10.0
"""An expansion valve needs some pressure across it, so the machine holds condensing this far above evaporating."""


def en12900(c: Sequence[float], evaporating_c: float, condensing_c: float) -> float:
    """The ten-term polynomial of EN 12900, in the order 1, S, D, S², SD, D², S³, DS², SD², D³."""
    s, d = evaporating_c, condensing_c
    return (
        c[0]
        + s * (c[1] + s * (c[3] + s * c[6] + d * c[7]) + d * (c[4] + d * c[8]))
        + d * (c[2] + d * (c[5] + d * c[9]))
    )


def carnot_cop(cold_c: float, hot_c: float) -> float:
    """The most heat that a unit of work can deliver at `hot_c`."""
    return (hot_c + KELVIN) / (hot_c - cold_c)
