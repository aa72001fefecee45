"""Weather from an EnergyPlus (EPW) file or from a table."""

import calendar
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from drivers.files import source
from drivers.files.hourly import YEAR_ROWS, column_about, filled, read_series
from drivers.files.layout import Column, Kind, Layout
from drivers.files.numbers import parse_numbers
from drivers.files.options import LogOptions
from drivers.files.table import Body, Table, split_rows, table_in
from twin.errors import InputError
from twin.series import DAY_S, HOUR_S, Floats, Series, Weather

_SUN = ("ghi_w_m2", "dni_w_m2", "dhi_w_m2")
_HEADERS = {
    "outdoor_c": (
        "^(outdoor|outdoorc|outdoortemperature|t2m|tempair|temperature2m|tamb|ta|ttu)$",
        "drybulb|outdoor|outside|ambient|airtemp|lufttemp|utetemp|aussen|buiten",
        "temp|^tc?$",
    ),
    "ghi_w_m2": ("^(ghi|gh|g|ghiwm2|solarwm2)$", "ghi|global|shortwave|allskysfcswdwn", "solar|irradian|radiation"),
    "dni_w_m2": ("^(dni|gb|gbn|dniwm2)$", "dni|directnormal|beamnormal"),
    "dhi_w_m2": ("^(dhi|gd|gdh|dhiwm2)$", "dhi|diffus"),
}
_NOT_WANTED = {
    "outdoor_c": "dew|wet|soil|ground|sky|indoor|apparent|feels|max|min$|quality|flag",
    "ghi_w_m2": "direct|diffus|clearsky|illum|infrared|extraterr|zenith|azimuth|elevation",
    "dni_w_m2": "clearsky|illum|extraterr",
    "dhi_w_m2": "clearsky|illum",
}
# Field number, and the range of true values. 99.9 and 9999 mean missing.
_EPW_FIELDS = {"outdoor_c": (6, -70, 70), **{name: (13 + at, 0, 2000) for at, name in enumerate(_SUN)}}
_EPW_MONTH, _EPW_DAY, _EPW_HOUR = 1, 2, 3


def read_weather(path: Path | str, time_zone: str | None = None) -> Weather:
    """`time_zone` is that of a table whose times give none. An EPW file states its own."""
    path, notes = Path(path), list[str]()
    data = source.load(path, notes)
    if not source.is_workbook(data):
        text = source.decode(data, path)
        start = next((line for line in islice(text.lines(), 20) if line.strip()), "").lstrip('" ').upper()
        if start.startswith("LOCATION") and any("DATA PERIODS" in line.upper() for line in islice(text.lines(), 40)):
            return _read_epw(text, path, ";" if start.count(";") > start.count(",") else ",", notes)
        if path.suffix.lower() == ".epw":
            raise InputError("lacks the LOCATION or DATA PERIODS line of an EPW file. Download it again.", path, 1)
    return _read_table(table_in(data, path, notes), time_zone)


def _read_table(table: Table, time_zone: str | None) -> Weather:
    columns = {name: column_about(table, name, *words, unless=_NOT_WANTED[name]) for name, words in _HEADERS.items()}
    if columns["outdoor_c"] is None:
        raise table.error(f'has no outdoor temperature among {table.listing()}. Name its column "outdoor_c".')
    chosen = {name: column for name, column in columns.items() if column and column.kind is Kind.NUMBER}
    if "outdoor_c" not in chosen:
        raise table.error(f'has no values under "{columns["outdoor_c"].name}". Export it again.')
    found = read_series(table, chosen, LogOptions(time_zone=time_zone))
    sun = {name: replace(found[name], values=np.maximum(found[name].values, 0.0)) for name in _SUN if name in found}
    ghi, dni, dhi = map(sun.get, _SUN)
    return Weather(found["outdoor_c"], ghi, dni, dhi, notes=tuple(table.notes))


def _read_epw(text: source.Text, path: Path, separator: str, notes: list[str]) -> Weather:
    """pvlib's reader is not used: it takes no UTF-16 or zip, names no line, and keeps the codes for missing."""
    top = list(islice(split_rows(text, separator, path), 42))
    periods = next(at for at, row in enumerate(top) if "DATA PERIODS" in "".join(row).upper())
    latitude, longitude, offset_h = _location(next(row for row in top if "".join(row).strip()), path)
    width = max(16, *map(len, top[periods + 1 :]), 0)
    columns = tuple(Column(index, (str(index + 1),), Kind.NUMBER, ()) for index in range(width))
    layout = Layout(periods, periods + 1, columns, 0.0)
    table = Table(path, layout, separator, lambda: split_rows(text, separator, path), notes)
    body = table.read(columns[index] for index in (1, 2, 3, *(field[0] for field in _EPW_FIELDS.values())))
    edges_s = _epw_edges_s(table, body, offset_h)
    found: dict[str, Series] = {}
    for name, (index, low, high) in _EPW_FIELDS.items():
        values = _field(body, index)
        values[(values < low) | (values > high)] = np.nan
        if name == "outdoor_c" or not np.isnan(values).all():
            found[name] = filled(table, name, edges_s, values)
    ghi, dni, dhi = map(found.get, _SUN)
    notes.append(f"EPW, {len(body.lines):,} rows in standard time UTC{offset_h:+g}, each closing its interval.")
    return Weather(found["outdoor_c"], ghi, dni, dhi, latitude, longitude, notes=tuple(notes))


def _field(body: Body, index: int) -> Floats:
    return parse_numbers(body.cells[index]).as_decimals


def _location(row: list[str], path: Path) -> tuple[float, float, float]:
    """Counted from the end, since a place name may hold a comma."""
    figures = [cell.replace(",", ".") for cell in row if cell.strip()][-4:-1]
    try:
        latitude, longitude, offset_h = map(float, figures)
    except ValueError:
        latitude = longitude = offset_h = np.nan
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(offset_h) <= 14):
        raise InputError("LOCATION must end in latitude, longitude, time zone and elevation. Mend it.", path, 1)
    return latitude, longitude, offset_h


def _epw_edges_s(table: Table, body: Body, offset_h: float) -> Floats:
    """The years in a typical year are a mixture, so rows are placed by month, day and hour alone."""
    month, day, hour = (_field(body, index) for index in (_EPW_MONTH, _EPW_DAY, _EPW_HOUR))
    leap = bool(((month == 2) & (day == 29)).any())
    days = np.array([calendar.monthrange(2004 if leap else 2001, number)[1] for number in range(1, 13)])
    before = (np.cumsum(days) - days)[np.clip(np.nan_to_num(month), 1, 12).astype(int) - 1]
    starts_s = (before + day - 1) * DAY_S + (hour - 1) * HOUR_S
    per_hour = max(int((starts_s[:60] == starts_s[0]).sum()), 1)
    edges_s = starts_s[0] + np.arange(len(starts_s) + 1) * (HOUR_S / per_hour)
    expected_s = (starts_s[0] + np.arange(len(starts_s)) // per_hour * HOUR_S) % (days.sum() * DAY_S)
    if len(wrong := np.flatnonzero(expected_s != starts_s % (days.sum() * DAY_S))):
        cause = "this hour does not follow the one before: a row is missing, repeated or damaged. Mend it."
        raise table.error(cause, body.lines[wrong[0]])
    new_year_s = Series.hourly_year(np.zeros(YEAR_ROWS[leap]), offset_h * HOUR_S).start_s
    placed: Floats = new_year_s + edges_s
    return placed
