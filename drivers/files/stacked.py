"""Logs with one row for each sensor and time, as Home Assistant, InfluxDB and historians export them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drivers.files.layout import Column, Kind
from drivers.files.table import Body, Table, counted
from drivers.files.values import Sensor
from twin.series import Floats

_VALUE = re.compile(r"(var|tag|mess|point|raw)?(value|val|state|wert|verdi|värde|værdi|valeur|reading|mean)")
_NAME = re.compile(r"(entity|sensor|tag|var|variable|signal|point|field|channel|item|metric|datapoint|)(id|name)?")
_UNIT = re.compile(r"units?|unitofmeasurement|uom|einheit|enhet")
_QUALITY = re.compile(r"quality|status|statuscode|validity")
_BAD = re.compile(r"bad|uncertain|invalid|stale|error|fault|false", re.IGNORECASE)


@dataclass(frozen=True)
class Stack:
    """`names` are the columns that may say whose row it is, the likeliest first."""

    names: list[Column]
    value: Column
    unit: Column | None
    quality: Column | None

    @property
    def columns(self) -> list[Column]:
        return [*self.names, self.value, *filter(None, (self.unit, self.quality))]

    def sensor(self, table: Table, body: Body, name: str, rows: NDArray[np.intp]) -> Sensor:
        cells, lines = body[self.value][rows], body.lines[rows]
        if self.quality:
            codes, words = pd.factorize(body[self.quality][rows].astype(object))
            zero_is_bad = self.quality.key == "validity" or "192" in words  # WinCC, and OPC's code for good
            bad = np.array([bool(_BAD.match(word)) or (zero_is_bad and word == "0") for word in words])[codes]
            cells[bad] = "bad quality"
        found = sorted(set(body[self.unit][rows].tolist()) - {""}) if self.unit else []
        if self.unit and len(found) > 1:
            table.notes.append(f'"{name}" comes in {counted(len(found), "unit")}; each row is converted from its own.')
            return Sensor((name,), np.strings.add(np.strings.add(cells, " "), body[self.unit][rows]), lines)
        return Sensor((name, *found, *self.value.labels[1:]), cells, lines)


def find_stack(table: Table, time: Sequence[Column]) -> Stack | None:
    others = [column for column in table.columns if column not in time]

    def called(pattern: re.Pattern[str]) -> Column | None:
        return next((column for column in others if pattern.fullmatch(column.key)), None)

    unit, quality = called(_UNIT), called(_QUALITY)
    numbers = [column for column in others if column.kind is Kind.NUMBER and column is not quality]
    value = called(_VALUE) or (numbers[0] if len(numbers) == 1 else None)
    names = [
        column
        for column in others
        if column not in (value, unit, quality) and (column.kind is Kind.TEXT or _NAME.fullmatch(column.key))
    ]
    names.sort(key=lambda column: not _NAME.fullmatch(column.key))
    return Stack(names, value, unit, quality) if value and names else None


def side_by_side(
    table: Table, sensors: Mapping[str, tuple[Floats, Floats]], on_change: bool
) -> tuple[Floats, dict[str, Floats]]:
    """A row for every time at which any sensor reported. Between its reports a sensor keeps its value.

    It does so for ever if only changes were logged, and otherwise until its next report is due.
    """
    time_s = np.unique(np.concatenate([times for times, _ in sensors.values()]))
    columns = {}
    for signal, (times, values) in sensors.items():
        latest = np.searchsorted(times, time_s, side="right") - 1
        age_s = time_s - times[latest]
        due_s = np.inf if on_change else 0.99 * np.median(np.diff(times)) if len(times) > 1 else 0.0
        known = (latest >= 0) & (age_s <= due_s)
        columns[signal] = np.where(known, values[latest], np.nan)
        if len(times) < len(time_s):
            held, empty = int((known & (age_s > 0)).sum()), int((~known).sum())
            table.notes.append(f"{signal}: last value kept in {counted(held, 'row')}, and none known in {empty:,}.")
    return time_s, columns
