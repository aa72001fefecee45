"""The error for anything a user gave us that cannot be used."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class InputError(Exception):
    """Bad input. The message names the cause and the remedy; commands print it and exit 2."""

    def __init__(self, message: str, file: Path | str | None = None, line: int | None = None) -> None:
        super().__init__(message, file, line)
        self.message = message
        self.file = file
        self.line = line

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        place = f"{self.file}:{self.line}" if self.line else str(self.file)
        return f"{place}: {self.message}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The question for an error message. Empty if no known name is near."""
    return "".join(f'Did you mean "{near}"?' for near in get_close_matches(name, list(known), n=1))


def require_version(what: str, saved: Mapping[str, Any], version: int) -> None:
    if (found := saved.get("version")) != version:
        raise InputError(f"{what} has version {found}, and this release reads version {version}. Upgrade groundtwin.")
