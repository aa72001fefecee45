"""What commands share: their common arguments, and results on stdout with everything else on stderr."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from twin.errors import InputError

if TYPE_CHECKING:
    from twin.series import Floats

PlantArgument = Annotated[
    str,
    typer.Argument(metavar="PLANT", help="A plant file, or a shipped plant: campus, clinic, district, solar-house."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
ReportOption = Annotated[Path | None, typer.Option("--report", help="Write a self-contained HTML page of plots.")]


class Protocol(StrEnum):
    MODBUS = "modbus"
    OPCUA = "opcua"


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


def note(message: str) -> None:
    typer.echo(message, err=True)


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return value


def print_json(result: Mapping[str, Any]) -> None:
    """JSON has no NaN or infinity, so those become null."""
    typer.echo(json.dumps(_finite(result), indent=2, default=str))


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Cells stay plain text, and are never cut short: off a terminal they are not wrapped either."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 240)
    with console.capture() as shown:
        if title:
            console.print(title, style="bold")
        console.print(table)
    typer.echo("".join(f"{line.rstrip()}\n" for line in shown.get().splitlines()))


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """A bar on stderr. Call what it yields with the fraction done."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Turn a failure to write a user's file into an error that names it."""
    try:
        yield path
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}. Choose another path.", path) from error


def write_series(path: Path, time_s: "Floats", columns: Mapping[str, "Floats"], relative: bool = False) -> None:
    """As CSV that `read` and `replay` take as a log."""
    from drivers.files.clean import write_clean

    with writing(path), path.open("w", encoding="utf-8", newline="") as stream:
        write_clean(stream, time_s, columns, relative)
