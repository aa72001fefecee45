"""What loads and weather share: columns found by the words in their headers, and rows turned into a series."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from drivers.files.clock import Clock, zone_named
from drivers.files.headers import time_columns
from drivers.files.layout import Column, Kind
from drivers.files.log import read_columns
from drivers.files.options import LogOptions
from drivers.files.table import Body, Table, counted
from drivers.files.timeline import duration, stamp
from drivers.files.values import Sensor, read_values
from twin.errors import InputError
from twin.plant.site import standard_offset_s
from twin.series import DAY_S, HOUR_S, YEAR_S, Floats, Series

YEAR_ROWS = (8760, 8784)
_LONGEST_GAP_S = 45 * DAY_S
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|summa|totalt|gesamt|average|mean|m(ax|in)(imum)?)\b", re.IGNORECASE)


def column_about(table: Table, what: str, *patterns: str, unless: str = "$^") -> Column | None:
    """The column of numbers whose header fits the first pattern that any fits."""
    for pattern in patterns:
        found = [
            column
            for column in table.columns
            if column.kind in (Kind.NUMBER, Kind.EMPTY)
            and re.search(pattern, column.key)
            and not re.search(unless, column.key)
        ]
        if len(found) > 1:
            which = " and ".join(f'"{column.name}"' for column in found)
            raise table.error(f'{which} could each be the {what}. Name the right one just "{what}".')
        if found:
            return found[0]
    return None


def read_series(table: Table, chosen: Mapping[str, Column], options: LogOptions) -> dict[str, Series]:
    """By the time column, each row closing its interval; or, without dates, as the hours of a year."""
    time = [column for column in time_columns(table, options) if column not in chosen.values()]
    labels = [column for column in table.columns if column.kind is Kind.TEXT][:1] or table.columns[:1]
    body = _without_summary(table, table.read({*time, *chosen.values(), *labels}))
    if not time or (len(body.lines) in YEAR_ROWS and not _has_calendar(table, time, body, options)):
        return _hours_of_a_year(table, chosen, body, options)
    log = read_columns(table, time, chosen, options, body)
    table.notes[:] = log.notes
    if len(log.time_s) < 2:
        raise table.error("has a single row. Give a year, or at least the days to be simulated.")
    first_s = np.diff(log.time_s[:2])[0] if log.length_s is None else log.length_s[0]
    edges_s = np.concatenate(([log.time_s[0] - first_s], log.time_s))
    if log.relative:
        edges_s += _year_edges_s(1, options)[0]
        table.notes.append("The start is taken as midnight on 1 January.")
    return {signal: filled(table, signal, edges_s, values) for signal, values in log.columns.items()}


def _without_summary(table: Table, body: Body) -> Body:
    keep = np.ones(len(body.lines), np.bool_)
    for row in range(max(len(keep) - 8, 0), len(keep)):
        texts = [cells[row] for cells in body.cells.values()]
        keep[row] = not any(_SUMMARY.match(text) or text.startswith("```") for text in texts)
    table.skipped(body.lines[~keep], "of totals or remarks")
    return body.where(keep)


def _has_calendar(table: Table, time: list[Column], body: Body, options: LogOptions) -> bool:
    """Not so for a count of hours, dates without a year, or a typical year whose months come from many."""
    if len(time) == 1 and time[0].kind in (Kind.TEXT, Kind.CLOCK):
        return False
    try:
        times = Clock(replace(table, notes=[]), time, options).read(body)
    except InputError:
        return True  # the reader will say what is wrong with it
    known = times.time_s[~np.isnan(times.time_s)]
    if len(known) < 2:
        return False
    counts_rows = times.relative and np.median(np.diff(known)) == 1
    hourly = np.median(abs(np.diff(known))) == HOUR_S
    return not counts_rows and not (hourly and np.ptp(known) > 1.5 * YEAR_S)


def _hours_of_a_year(table: Table, chosen: Mapping[str, Column], body: Body, options: LogOptions) -> dict[str, Series]:
    if len(body.lines) not in YEAR_ROWS:
        cause = f"has {counted(len(body.lines), 'row')} and no time column"
        raise table.error(f"{cause}. Give 8,760 or 8,784 hourly rows from 1 January, or add a column named time.")
    sensors = {signal: Sensor(column.labels, body[column], body.lines) for signal, column in chosen.items()}
    table.notes.append(f"{len(body.lines):,} rows, taken as the hours of a year from 1 January.")
    edges_s = _year_edges_s(len(body.lines), options)
    # The kWh of an hour are its mean kW.
    return {
        name: filled(table, name, edges_s, read.values) for name, read in read_values(table, sensors, options).items()
    }


def _year_edges_s(hours: int, options: LogOptions) -> Floats:
    """A year of hourly rows knows no summer time."""
    return Series.hourly_year(np.zeros(hours), standard_offset_s(zone_named(options.time_zone or "UTC"))).edges_s


def filled(table: Table, name: str, edges_s: Floats, values: Floats) -> Series:
    """A series with straight lines across what is missing, rows that are absent too."""
    steps_s = np.diff(edges_s)
    usual_s = np.median(steps_s)
    absent = np.flatnonzero(steps_s > max(3 * usual_s, 3 * HOUR_S))
    edges_s, values = np.insert(edges_s, absent + 1, edges_s[absent + 1] - usual_s), np.insert(values, absent, np.nan)
    middles_s, missing = (edges_s[:-1] + edges_s[1:]) / 2, np.isnan(values)
    if missing.any():
        missing_s = np.diff(edges_s)[missing].sum()
        if missing_s > min(_LONGEST_GAP_S * np.ceil(np.ptp(edges_s) / YEAR_S), np.ptp(edges_s) / 2):
            since = stamp(edges_s[np.argmax(missing)], relative=False)
            raise table.error(f"has no {name} for {duration(missing_s)} in all, first from {since}. Fill the gaps.")
        values[missing] = np.interp(middles_s[missing], middles_s[~missing], values[~missing])
        table.notes.append(f"{name}: {duration(missing_s)} without values, filled by straight lines.")
    return Series(edges_s, values, str(table.path))
