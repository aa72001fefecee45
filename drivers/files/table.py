"""One table from a CSV, TSV or xlsx file: its columns, and the cells of those asked for."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.files import source
from drivers.files.layout import SAMPLE_ROWS, Column, Layout, find_layout, plain
from drivers.files.numbers import Cells
from twin.errors import InputError

MAX_ROWS = 50_000_000
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_CHUNK = 500  # few enough rows alive at once that the garbage collector stays idle
_TEXT = np.dtypes.StringDType()
_ENCODINGS = {"utf-8-sig": "UTF-8", "cp1252": "Windows-1252"}

Rows = Callable[[], Iterator[list[str]]]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Body:
    """Cells by column index, and the line of the file that each row came from."""

    cells: dict[int, Cells]
    lines: NDArray[np.int32]

    def __getitem__(self, column: Column) -> Cells:
        return self.cells[column.index]

    def where(self, keep: NDArray[np.bool_]) -> "Body":
        if keep.all():
            return self
        return Body({index: cells[keep] for index, cells in self.cells.items()}, self.lines[keep])


@dataclass(frozen=True)
class Table:
    """`notes` gathers how the file was understood, and all that was left out of it."""

    path: Path
    layout: Layout
    separator: str
    rows: Rows
    notes: list[str]

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.layout.columns

    def error(self, message: str, line: int | np.integer | None = None) -> InputError:
        """An error at a line, or else at the header."""
        return InputError(message, self.path, self.layout.header_row + 1 if line is None else int(line))

    def listing(self) -> str:
        return ", ".join(f'"{column.name}"' for column in self.columns[:30])

    def skipped(self, lines: Sequence[int] | NDArray[np.int32], why: str) -> None:
        if len(lines):
            self.notes.append(f"Skipped {counted(len(lines), 'row')} {why} (first at line {min(lines)}).")

    def read(self, columns: Iterable[Column]) -> Body:
        """Rows with nothing in any cell are left out."""
        parts: dict[int, list[Cells]] = {column.index: [] for column in columns}
        lines, sorter = [], _RowSorter(self)
        rows = self.rows()
        line = 1 + sum(map(_height, islice(rows, self.layout.data_row)))
        while chunk := list(islice(rows, _CHUNK)):
            kept, kept_lines, line = sorter.sort(chunk, line)
            if line > MAX_ROWS:
                raise self.error(f"has more than the limit of {MAX_ROWS:,} rows. Split it.", line)
            lines.append(np.asarray(kept_lines, np.int32))
            for index, cells in parts.items():
                cells.append(np.strings.strip(np.array([row[index] for row in kept], _TEXT)))
        sorter.report(sum(map(len, lines)))
        return Body({index: np.concatenate(parts.pop(index)) for index in list(parts)}, np.concatenate(lines))


def _height(row: list[str]) -> int:
    return 1 + sum(cell.count("\n") for cell in row)


class _RowSorter:
    """Brings rows to the header's width, and sets aside those that cannot be lined up with it."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._width = len(table.columns)
        self._names = [plain(column.name) for column in table.columns]
        self._words = {column.name for column in table.columns if not column.name.isdigit()}
        self._empty: list[int] = []
        self._wide: list[int] = []
        self._headers: list[int] = []

    def sort(self, chunk: list[list[str]], line: int) -> tuple[list[list[str]], Sequence[int], int]:
        """The rows to keep, their lines, and the line after them."""
        texts = list(map("".join, chunk))
        even = set(map(len, chunk)) == {self._width} and all(map(str.strip, texts)) and "\n" not in "".join(texts)
        if even and self._words.isdisjoint(row[-1] for row in chunk):
            return chunk, range(line, line + len(chunk)), line + len(chunk)
        kept, lines = [], []
        for row, text in zip(chunk, texts, strict=True):
            if self._keeps(row, text, line):
                kept.append(row + [""] * (self._width - len(row)))
                lines.append(line)
            line += 1 + (text.count("\n") if self._table.separator else 0)
        return kept, lines, line

    def _keeps(self, row: list[str], text: str, line: int) -> bool:
        separator = self._table.separator
        if separator and "\n" in text and any(cell.partition("\n")[2].count(separator) >= self._width for cell in row):
            raise self._table.error("a quote opens here and swallows the rows below. Close it or remove it.", line)
        if not text.strip():
            self._empty.append(line)
        elif "".join(row[self._width :]).strip():
            self._wide.append(line)
        elif len(self._words.intersection(row)) > self._width / 2:
            if any(cell in self._words and plain(cell) != name for cell, name in zip(row, self._names, strict=False)):
                raise self._table.error("the columns change their order here. Split the file at this line.", line)
            self._headers.append(line)
        else:
            return True
        return False

    def report(self, kept: int) -> None:
        if len(self._wide) > kept / 100 and self._table.separator:
            raise self._table.error(
                f"has more cells than the header's {self._width}. If numbers have decimal commas, put them in quotes "
                "or save the file with semicolons; otherwise give every column a name.",
                self._wide[0],
            )
        self._table.skipped(self._empty, "with nothing in it" if len(self._empty) == 1 else "with nothing in them")
        self._table.skipped(self._wide, "with more cells than the header")
        self._table.skipped(self._headers, "repeating the header")
        if not kept:
            raise self._table.error("has no rows of values. Export it again.")


def open_table(path: Path, sheet: str | None = None) -> Table:
    notes: list[str] = []
    return table_in(source.load(path, notes), path, notes, sheet)


def table_in(data: bytes, path: Path, notes: list[str], sheet: str | None = None) -> Table:
    if source.is_workbook(data):
        table = _from_workbook(source.Workbook(data, path), path, sheet, notes)
    else:
        table = _from_text(source.decode(data, path), path, notes)
    if table.layout.header_row:
        notes.append(f"Skipped {counted(table.layout.header_row, 'line')} above the table.")
    return table


def split_rows(text: source.Text, separator: str, path: Path) -> Iterator[list[str]]:
    lines = text.lines()
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" #\n") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        cause = "a cell has no end: a quote above this line is never closed, or the file is not a table. Mend it."
        raise InputError(cause, path, reader.line_num) from None


def _from_text(text: source.Text, path: Path, notes: list[str]) -> Table:
    start = source.Text("".join(line[:20_000] for line in islice(text.lines(), SAMPLE_ROWS)).encode(), "utf-8")
    if re.match(rb"\s*(<[!?hH]|[{\[]\s*[\"{])", start.data):
        raise InputError("is HTML, XML or JSON, not a table. Export it as CSV or .xlsx.", path)
    layouts: dict[str, Layout] = {}
    for separator in SEPARATORS:
        # Spaces part a date from its time and a number from its unit, so they separate only when nothing else does.
        if separator == " " and any(len(layout.columns) > 1 for layout in layouts.values()):
            continue
        worth_trying = separator == ";" or separator.encode() in start.data
        if worth_trying and (layout := find_layout(list(split_rows(start, separator, path)))):
            layouts[separator] = layout
    if not layouts:
        raise InputError("has no rows of values. Export it again, with its data.", path)
    separator = max(layouts, key=lambda candidate: layouts[candidate].score)
    parted = f", separated by {SEPARATORS[separator]}" if len(layouts[separator].columns) > 1 else ""
    notes.append(f"Text in {_ENCODINGS.get(text.encoding, text.encoding.upper())}{parted}.")
    return Table(path, layouts[separator], separator, partial(split_rows, text, separator, path), notes)


def _from_workbook(book: source.Workbook, path: Path, sheet: str | None, notes: list[str]) -> Table:
    names = [name for name in book.names if sheet is None or plain(name) == plain(sheet)]
    if not names:
        raise InputError(f'has no sheet "{sheet}". Give --sheet one of: {", ".join(book.names)}.', path)
    layouts = {name: found for name in names if (found := find_layout(list(islice(book.rows(name), SAMPLE_ROWS))))}
    if not layouts:
        raise InputError("has no rows of values. If it holds formulas, open it and save it so they get values.", path)
    best = max(layouts, key=lambda name: layouts[name].score)
    headers = {name: [column.name for column in layout.columns] for name, layout in layouts.items()}
    if len(alike := [name for name in layouts if headers[name] == headers[best]]) > 1:
        raise InputError(
            f"has the same table on sheets {', '.join(alike)}. Choose one with --sheet, or join them.", path
        )
    others = ", ".join(name for name in layouts if name != best)
    notes.append(f'Sheet "{best}".' + (f" Not read: {others} (choose with --sheet)." if others else ""))
    return Table(path, layouts[best], "", partial(book.rows, best), notes)
