from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from groundtwin.cli.output import (
    JsonOption,
    PlantArgument,
    ReportOption,
    note,
    print_json,
    print_table,
    progress,
    writing,
)
from twin.errors import InputError


class Control(StrEnum):
    RULES = "rules"
    PLANNER = "planner"


def simulate(
    plant: PlantArgument,
    weather: Annotated[Path | None, typer.Option(help="An EPW or CSV weather file.")] = None,
    loads: Annotated[Path | None, typer.Option(help="The building's heating and cooling, in kW.")] = None,
    prices: Annotated[Path | None, typer.Option(help="Electricity prices by the hour or quarter-hour.")] = None,
    area: Annotated[str | None, typer.Option(help="The price area, where the file has several.")] = None,
    years: Annotated[float | None, typer.Option(help="How long to run. Default: one year.")] = None,
    days: Annotated[float | None, typer.Option(help="The same, in days.")] = None,
    start: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The first day. Default: simulation.start.")
    ] = None,
    control: Annotated[Control, typer.Option(help="What decides.")] = Control.RULES,
    bounds: Annotated[
        bool, typer.Option("--bounds", help="With the planner: add perfect foresight, and the least possible cost.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Write the time series as CSV.")] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the controller against a simulated plant, in memory, for a day or for decades."""
    if years is not None and days is not None:
        raise InputError("--years and --days both say how long to run. Keep one.")
    for path in filter(None, (out, report)):
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError("cannot be written: name a file in a folder that exists.", path)
        if path.resolve() in {Path(read).resolve() for read in (plant, weather, loads, prices) if read}:
            raise InputError("is an input of this run, and would be overwritten. Choose another name.", path)
    if bounds and control is not Control.PLANNER:
        raise InputError("--bounds says how good the planner is. Add --control planner.")

    from config.inputs import read_inputs
    from config.load import load_plant
    from groundtwin.reports.simulation_tables import remarks, tables
    from groundtwin.simulation import run
    from groundtwin.simulation.period import years_in

    settings = load_plant(plant)
    inputs = read_inputs(settings, weather, loads, prices, area)
    first_day = start.date() if start else settings.simulation.start
    span_years = years_in(days, first_day) if days is not None else 1.0 if years is None else years
    with progress(f"Simulating {settings.name}") as advance:
        if control is Control.PLANNER:
            from groundtwin.planning.comparison import compared

            result = compared(settings, inputs, span_years, first_day, bounds, advance)
        else:
            result = run.simulate(settings, inputs, span_years, start=first_day, progress=advance)
    for line in remarks(result.summary):
        note(line)
    if as_json:
        print_json(result.summary)
    else:
        for table in tables(result.summary):
            print_table(*table)
    if out is not None:
        from drivers.files.clean import write_clean

        with writing(out), out.open("w", encoding="utf-8", newline="") as file:
            write_clean(file, result.record.edges_s[1:], {name: v.round(5) for name, v in result.series().items()})
    if report is not None:
        from groundtwin.reports.simulation import write_report

        write_report(report, result)
