"""The one reader of logs: CSV, TSV or xlsx in, signals against time out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drivers.files import headers, timeline
from drivers.files.clock import Clock, Times
from drivers.files.layout import Column, Kind
from drivers.files.options import LogOptions
from drivers.files.stacked import Stack, find_stack, side_by_side
from drivers.files.table import Body, Table, counted, open_table
from drivers.files.values import Sensor, mended_total, power_kw, read_values
from twin import signals
from twin.errors import InputError
from twin.series import Floats

_GLOSSARY = tuple(dict.fromkeys([*signals.READ, *signals.WRITTEN]))


@dataclass(frozen=True)
class Log:
    """Times rise strictly; NaN is a missing value. A rate is the mean over the interval that ends at its row.

    `time_s` counts from 1970 UTC or, if `relative`, from the start. `length_s` is there if rows gave intervals.
    `notes` says how the file was understood, and counts all that was left out.
    """

    time_s: Floats
    columns: dict[str, Floats]
    relative: bool = False
    notes: tuple[str, ...] = ()
    length_s: Floats | None = None


def read_log(path: Path | str, options: LogOptions | None = None) -> Log:
    """Every column that is mapped, or named like a signal of the glossary."""
    options = options or LogOptions()
    table = open_table(Path(path), options.sheet)
    time = headers.time_columns(table, options)
    if not time:
        raise table.error(f"has no time column that can be told. Pass --column time=HEADER, one of: {table.listing()}.")
    mapped = {signal: header for signal, header in options.columns.items() if signal != "time"}
    _refuse_misspelt(mapped)
    others = [column for column in table.columns if column not in time]
    found = {signal: headers.find_column(table, header) for signal, header in mapped.items()}
    chosen = {signal: column for signal, column in found.items() if column}
    free = [column for column in others if column not in chosen.values()]
    by_name = _by_name(table, mapped, [column.labels for column in free])
    chosen |= {signal: free[at] for signal, at in by_name.items()}
    stack = find_stack(table, time)
    if stack and (not chosen or not all(found.values())):
        return _read_stacked(table, time, stack, mapped, options)
    for signal, column in found.items():
        if column is None:
            raise table.error(headers.not_found(mapped[signal], [column.name for column in table.columns]))
    _check_choice(table, chosen, [column.name for column in others], options)
    if unused := [f'"{column.name}"' for column in others if column not in chosen.values() and _is_used(column)]:
        table.notes.append(f"Not read (map with --column SIGNAL=HEADER): {', '.join(unused)}.")
    return read_columns(table, time, dict(sorted(chosen.items(), key=lambda item: item[1].index)), options)


def _is_used(column: Column) -> bool:
    return column.kind is not Kind.EMPTY or not column.name.isdigit()


def _refuse_misspelt(mapped: Iterable[str]) -> None:
    """A name of one's own is welcome, but one that is nearly a signal's would be read by nothing."""
    for name in mapped:
        near = get_close_matches(name.lower(), _GLOSSARY, 1, cutoff=0.9)
        if name not in _GLOSSARY and near and not signals.is_energy(name) and not any(map(str.isdigit, name)):
            raise InputError(f'--column: unknown signal "{name}". Did you mean "{near[0]}"?')


def _by_name(table: Table, mapped: Mapping[str, str], candidates: Sequence[Sequence[str]]) -> dict[str, int]:
    """Which candidate bears the name of each signal that is not `mapped`."""
    chosen = {}
    for signal in (name for name in _GLOSSARY if name not in mapped):
        found = headers.named_like(signal, candidates)
        if len(found) > 1:
            which = " and ".join(f'"{candidates[at][0]}"' for at in found)
            raise table.error(f"{which} could each be {signal}. Choose with --column {signal}=HEADER, or its number.")
        if found:
            chosen[signal] = found[0]
    return chosen


def _check_choice(table: Table, chosen: Mapping[str, object], offered: Sequence[str], options: LogOptions) -> None:
    if not chosen:
        listing = ", ".join(f'"{name}"' for name in offered[:30]) or "nothing but the time"
        raise table.error(
            f"has no column named like a signal. It has {listing}. Say which is which with --column SIGNAL=HEADER, "
            f'as in --column store_outlet_c="{offered[0] if offered else "Outlet"}".'
        )
    for signal in options.units.keys() - chosen.keys() - {"time"}:
        raise table.error(f"has no column for {signal}, which --unit names. Add --column {signal}=HEADER.")


def read_columns(
    table: Table,
    time: list[Column],
    chosen: Mapping[str, Column],
    options: LogOptions,
    body: Body | None = None,
) -> Log:
    """The chosen columns of a table, or of those of its rows that are in `body`."""
    body, times = _timed(table, time, body or table.read([*time, *chosen.values()]), options, lambda _: None)
    sensors = {signal: Sensor(column.labels, body[column], body.lines) for signal, column in chosen.items()}
    rows, columns = _in_time(table, sensors, times, options)
    time_s = times.time_s[rows]
    notes = (*table.notes, *timeline.describe(time_s, times.relative, times.zoneless))
    return Log(time_s, columns, times.relative, notes, None if times.length_s is None else times.length_s[rows])


def _rows_of(times: Times, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Times:
    return replace(
        times,
        time_s=times.time_s[rows],
        length_s=None if times.length_s is None else times.length_s[rows],
        skipped=None if times.skipped is None else times.skipped[rows],
    )


def _timed(
    table: Table,
    time: list[Column],
    body: Body,
    options: LogOptions,
    groups: Callable[[Body], NDArray[np.intp] | None],
) -> tuple[Body, Times]:
    """The rows that have a time. Totals and remarks have none; a stamp that cannot be read is another matter."""
    times = Clock(table, time, options).read(body, groups(body))
    untimed = np.isnan(times.time_s)
    cells = body[time[0]]
    garbled = [row for row in np.flatnonzero(untimed) if cells[row][:1].isdigit()]
    if untimed.all() or len(garbled) > max(len(untimed) / 20, 1):
        row = garbled[0] if garbled else 0
        text = " ".join(body[column][row] for column in time)
        remedy = "Write it as 2025-12-31 23:00, or choose another column with --column time=HEADER."
        raise table.error(f'"{text[:60]}" is not a date and time. {remedy}', body.lines[row])
    table.skipped(body.lines[untimed], "without a readable time")
    return body.where(~untimed), _rows_of(times, ~untimed)


def _in_time(
    table: Table, sensors: Mapping[str, Sensor], times: Times, options: LogOptions
) -> tuple[NDArray[np.intp], dict[str, Floats]]:
    read = read_values(table, sensors, options)
    lines = next(iter(sensors.values())).lines
    rows, columns = timeline.in_order(table, times, lines, {signal: found.values for signal, found in read.items()})
    if not len(rows):
        raise table.error("has no rows of values. Export it again.")
    for signal, found in read.items():
        if found.is_energy:
            columns[signal] = power_kw(table, signal, sensors[signal].labels[0], columns[signal], times.time_s[rows])
        elif signals.is_energy(signal):
            columns[signal] = mended_total(table, signal, columns[signal], times.time_s[rows])
    return rows, columns


def _read_stacked(
    table: Table, time: list[Column], stack: Stack, mapped: Mapping[str, str], options: LogOptions
) -> Log:
    body = table.read([*time, *stack.columns])
    column, chosen = _name_column(table, body, stack, mapped, options)
    table.notes.append(f'One row for each sensor and time: names in "{column.name}", values in "{stack.value.name}".')
    used = np.isin(body[column], np.array(list(chosen.values()), body[column].dtype))
    if not used.all():
        unused = pd.unique(body[column][~used].astype(object))
        listing = ", ".join(f'"{name}"' for name in unused[:12]) + (", ..." if len(unused) > 12 else "")
        table.notes.append(f"Not read (map with --column): {counted(int((~used).sum()), 'row')} of {listing}.")
    body, times = _timed(table, time, body.where(used), options, lambda of: pd.factorize(of[column].astype(object))[0])
    series = {}
    for signal, name in chosen.items():
        own = np.flatnonzero(body[column] == name)
        its_times = _rows_of(times, own)
        rows, columns = _in_time(table, {signal: stack.sensor(table, body, name, own)}, its_times, options)
        series[signal] = its_times.time_s[rows], columns[signal]
    time_s, columns = side_by_side(table, series, on_change=time[0].key.startswith(("lastchanged", "lastupdated")))
    notes = (*dict.fromkeys(table.notes), *timeline.describe(time_s, times.relative, times.zoneless))
    return Log(time_s, columns, times.relative, notes)


def _name_column(
    table: Table, body: Body, stack: Stack, mapped: Mapping[str, str], options: LogOptions
) -> tuple[Column, dict[str, str]]:
    """The column that names the sensors, and the name in it of each signal."""
    offers = []
    for column in stack.names:
        offered = [name for name in pd.unique(body[column].astype(object))[:10_000] if name]
        labels = [(name, name.rpartition(".")[2]) for name in offered]
        found = {signal: headers.matching(header, labels) for signal, header in mapped.items()}
        places = {signal: at[0] for signal, at in found.items() if len(at) == 1}
        by_name = _by_name(table, mapped, labels)
        places |= {signal: at for signal, at in by_name.items() if at not in places.values()}
        offers.append(
            (column, offered, {signal: offered[at] for signal, at in sorted(places.items(), key=lambda p: p[1])})
        )
    column, offered, chosen = max(offers, key=lambda offer: len(offer[2]))
    offered = offered if chosen else [*offered[:20], stack.value.name]
    for signal in mapped.keys() - chosen.keys():
        raise table.error(headers.not_found(mapped[signal], offered))
    _check_choice(table, chosen, offered, options)
    return column, chosen
