"""The `groundtwin` command."""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from groundtwin.cli import commands
from twin.errors import InputError

app = typer.Typer(
    help="Supervise, simulate and study ground thermal storage plants.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"groundtwin {version('groundtwin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(getattr(importlib.import_module(f"{commands.__name__}.{_module.name}"), _module.name))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a locale without "°" must not cost the result
    try:
        app(prog_name="groundtwin")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
