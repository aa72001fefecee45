"""Commands as functions. Each returns what its command prints with `--json`, and raises InputError for bad input.

`plant` is a plant file or the name of a shipped plant. `changes` sets dotted keys in a copy of it,
such as `{"store.borehole.length_m": 250}`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

# The imports are inside the functions, since `groundtwin --help` passes through here.


def check(plant: str | Path, *, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Validate a plant, and derive its figures and active rules."""
    from config.load import load_plant
    from groundtwin.checking import check_plant

    return check_plant(load_plant(plant, changes))


def simulate(
    plant: str | Path,
    *,
    years: float = 1.0,
    weather: str | Path | None = None,
    loads: str | Path | None = None,
    prices: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Run the rules against the simulated plant, in memory."""
    from config.inputs import read_inputs
    from config.load import load_plant
    from groundtwin.simulation import run

    settings = load_plant(plant, changes)
    weather_file, loads_file, prices_file = (None if path is None else Path(path) for path in (weather, loads, prices))
    return run.simulate(settings, read_inputs(settings, weather_file, loads_file, prices_file), years).summary
