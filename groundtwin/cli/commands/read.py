import sys
from typing import Annotated

import typer

from groundtwin.cli import log_options as flags
from groundtwin.cli.output import note


def read(
    log: flags.LogArgument,
    column: flags.ColumnOption = None,
    unit: flags.UnitOption = None,
    time_zone: flags.TimeZoneOption = None,
    day_first: flags.DayFirstOption = None,
    decimal: flags.DecimalOption = None,
    sheet: flags.SheetOption = None,
    density: Annotated[
        float | None,
        typer.Option(min=0.1, max=3000, metavar="KG_M3", help="Of the fluid, for a flow by volume. Default: water."),
    ] = None,
) -> None:
    """Print a log as clean CSV, and on stderr how it was understood."""
    from drivers.files.clean import write_clean
    from drivers.files.log import read_log

    found = read_log(log, flags.log_options(column, unit, time_zone, day_first, decimal, sheet, density))
    for line in found.notes:
        note(line)
    write_clean(sys.stdout, found.time_s, found.columns, found.relative)
