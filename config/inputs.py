"""The weather, loads and prices that a plant file names, and the simulated plant that it describes."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.mode_cache import ModeCache
from twin.errors import InputError
from twin.plant.money_settings import TariffSettings
from twin.plant.plant import Plant
from twin.plant.settings import PlantSettings
from twin.plant.site import build_surroundings
from twin.plant.surroundings import Surroundings
from twin.series import Loads, Series, Weather
from twin.stores.store import ArrayCache

if TYPE_CHECKING:
    from drivers.files.prices import Prices


@dataclass(frozen=True)
class Inputs:
    """What was read from files. Whatever is None comes from the plant file's own figures.

    It holds no path, so one reading serves many variants of a plant, also on other machines.
    """

    weather: Weather | None = None
    loads: Loads | None = None
    electricity_per_mwh: Series | None = None
    district_heat_per_mwh: Series | None = None
    price_notes: tuple[str, ...] = ()


def read_inputs(
    plant: PlantSettings,
    weather: Path | None = None,
    loads: Path | None = None,
    prices: Path | None = None,
    area: str | None = None,
) -> Inputs:
    """A file or price area that is given takes the place of the plant file's. `prices` are those of electricity."""
    if area is not None and (prices or plant.money.electricity.file) is None:
        raise InputError(f'the price area "{area}" is of no use without a price file. Add --prices.')
    electricity = _prices(plant, plant.money.electricity, prices, area)
    district_heat = _prices(plant, plant.money.district_heat)
    return Inputs(
        _weather(plant, weather),
        _loads(plant, loads),
        electricity.per_mwh if electricity else None,
        district_heat.per_mwh if district_heat else None,
        tuple(note for read in (electricity, district_heat) if read for note in read.notes),
    )


def surroundings(plant: PlantSettings, inputs: Inputs | None = None) -> Surroundings:
    inputs = inputs or Inputs(_weather(plant), _loads(plant))
    return build_surroundings(plant, inputs.weather, inputs.loads)


def build_plant(plant: PlantSettings, cache: ArrayCache | None = None) -> Plant:
    """By default the store's modes are kept in the user's cache folder."""
    return Plant(plant, cache or ModeCache())


# The readers import pandas, which a plant without files has no use for.


def _weather(plant: PlantSettings, path: Path | None = None) -> Weather | None:
    if (path := path or plant.weather.file) is None:
        return None
    from drivers.files.weather import read_weather

    weather = read_weather(path, plant.site.time_zone)
    return replace(weather, notes=_about(path, weather.notes))


def _loads(plant: PlantSettings, path: Path | None = None) -> Loads | None:
    if (path := path or plant.loads.file) is None:
        return None
    from drivers.files.loads import read_loads

    loads = read_loads(path, plant.site.time_zone)
    return replace(loads, notes=_about(path, loads.notes))


def _prices(
    plant: PlantSettings, tariff: TariffSettings, path: Path | None = None, area: str | None = None
) -> "Prices | None":
    if (file := path or tariff.file) is None:
        return None
    from drivers.files.prices import read_prices

    def read(chosen: str | None) -> "Prices":
        prices = read_prices(file, chosen, plant.money.currency, plant.site.time_zone)
        return replace(prices, notes=_about(file, prices.notes))

    if path is not None and area is None:
        # The plant file's area was not written for this file, so it only settles a choice between several.
        with suppress(InputError):
            return read(None)
    return read(area or tariff.area)


def _about(path: Path, notes: tuple[str, ...]) -> tuple[str, ...]:
    """One line for each file, so that it is clear which was understood how."""
    return (f"{Path(path).name}: {' '.join(notes)}",) if notes else ()
