"""The error for anything a user gave us that cannot be used."""

from pathlib import Path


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
