"""The flags of every command that reads a log."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from drivers.files.options import LogOptions
from twin.errors import InputError

_PANEL = "Reading the log"
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}

LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="CSV, TSV or xlsx; it may be zipped.")]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="SIGNAL=HEADER",
        help="Which column holds a signal. Repeatable; time=Date+Time joins two.",
        rich_help_panel=_PANEL,
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="SIGNAL=UNIT",
        help="A unit that the header lacks. Repeatable; kWh for a power reads a meter.",
        rich_help_panel=_PANEL,
    ),
]
TimeZoneOption = Annotated[
    str | None,
    typer.Option(
        "--time-zone", metavar="ZONE", help="Of times without an offset: Europe/Oslo, +01:00.", rich_help_panel=_PANEL
    ),
]
DayFirstOption = Annotated[
    bool | None,
    typer.Option("--day-first/--month-first", help="How to read 03/04/2025.", rich_help_panel=_PANEL),
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="point|comma", help="How to read 1,234 and 1.234.", rich_help_panel=_PANEL),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.", rich_help_panel=_PANEL)
]


def _pairs(flag: str, form: str, given: Iterable[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        signal, _, value = (part.strip() for part in pair.partition("="))
        if not signal or not value:
            raise InputError(f'{flag} "{pair}" is not understood. Write it as {flag} {form}.')
        if pairs.setdefault(signal.lower(), value) != value:
            raise InputError(f"{flag} is given twice for {signal}. Keep one.")
    return pairs


def log_options(
    column: Iterable[str] | None = None,
    unit: Iterable[str] | None = None,
    time_zone: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    density_kg_m3: float | None = None,
) -> LogOptions:
    if decimal is not None and decimal not in _DECIMALS:
        raise InputError(f'--decimal "{decimal}" is not understood. Write point or comma.')
    return LogOptions(
        columns=_pairs("--column", "SIGNAL=HEADER", column),
        units=_pairs("--unit", "SIGNAL=UNIT", unit),
        time_zone=time_zone,
        day_first=day_first,
        decimal=_DECIMALS.get(decimal or ""),
        sheet=sheet,
        density_kg_m3=density_kg_m3,
    )
