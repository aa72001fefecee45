"""Heating and cooling loads of a building, or on the ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.files.hourly import column_about, read_series
from drivers.files.options import LogOptions
from drivers.files.table import Table, counted, open_table
from twin.series import Loads, Series

_HEATING = "heat|heiz|wärme|waerme|varme|värme|chauff|verwarm|lämm|extract|^qh"
_COOLING = "cool|chill|kühl|kuehl|kält|kaelt|kjøl|køl|kyl|froid|koel|jäähd|inject|reject|^qc"
_NOT_A_LOAD = "temp|setpoint|degree|cop$|price|cost|flow"


def read_loads(path: Path | str, time_zone: str | None = None) -> Loads:
    """8,760 or 8,784 hourly rows, or rows with a time. `time_zone` is that of times which give none.

    A log's `store_heat_kw` serves as ground loads: heating is then the heat taken from the ground.
    """
    table = open_table(Path(path))
    columns = {
        "heating_kw": column_about(
            table, "heating", "^heating(demand|load)?(kw)?$", _HEATING, unless=f"{_NOT_A_LOAD}|{_COOLING}|^storeheat"
        ),
        "cooling_kw": column_about(table, "cooling", "^cooling(demand|load)?(kw)?$", _COOLING, unless=_NOT_A_LOAD),
    }
    if not any(columns.values()):
        columns = {"store_heat_kw": column_about(table, "store_heat_kw", "^storeheat")}
    chosen = {signal: column for signal, column in columns.items() if column}
    if not chosen:
        raise table.error(
            f'has no heating or cooling among {table.listing()}. Name the columns "Heating" and "Cooling".'
        )
    found = read_series(table, chosen, LogOptions(time_zone=time_zone))
    if net := found.get("store_heat_kw"):
        taken, given = (replace(net, values=np.maximum(sign * net.values, 0.0)) for sign in (-1, 1))
        return Loads(taken, given, tuple(table.notes))
    loads = {signal: _positive(table, chosen[signal].name, series) for signal, series in found.items()}
    given = next(iter(loads.values()))
    for signal in columns.keys() - loads.keys():
        table.notes.append(f"No column for {signal} among {table.listing()}, so it is zero.")
        loads[signal] = replace(given, values=np.zeros(len(given.values)))
    return Loads(loads["heating_kw"], loads["cooling_kw"], tuple(table.notes))


def _positive(table: Table, header: str, series: Series) -> Series:
    """Some programs write one of the loads as negative, and a meter's noise dips below zero."""
    values = series.values
    if -values.min() > values.max():
        table.notes.append(f'"{header}" is negative, so its sign is turned.')
        values = -values
    if values.min() < -0.02 * values.max():
        raise table.error(
            f'"{header}" has both signs ({series.values.min():g} to {series.values.max():g} kW). '
            'Put heating and cooling in two columns, or name it "store_heat_kw" if it is the heat into the ground.'
        )
    if below := int((values < 0).sum()):
        table.notes.append(f'"{header}": {counted(below, "value")} just below zero, taken as zero.')
    return replace(series, values=np.maximum(values, 0.0))
