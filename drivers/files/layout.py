"""Where the table is in a file: below which titles, under which header, and what each column holds."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from drivers.files import stamps
from drivers.files.numbers import parse_number
from twin import units

SAMPLE_ROWS = 600
_HEADER_ROWS = 4
_NOTHING = re.compile(r"[-–—?*. ]*|#?n/?a|nan|null|none|\\n|unavailable|unknown|#[\w/]+[!?]", re.IGNORECASE)
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)|\{([^}]*)\}|（([^）]*)）|［([^］]*)］")
TIME_NAMES = re.compile(
    r"(utc|local|unix|elapsed|plant)?(t|ts|time|times|timestamp|timestring|datetime|date|datum|dato|epoch|elapsed|"
    r"zeit|zeitstempel|zeitpunkt|uhrzeit|tid|tidspunkt|tidpunkt|tijd|temps|lastchanged|lastupdated|seconds|secs?)"
    r"(utc|local|s|ms|sec|min|h|ts)?"
)


class Kind(Enum):
    EMPTY = auto()
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()


_VALUES = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def plain(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def without_brackets(label: str) -> str:
    return _BRACKETS.sub(" ", label).strip()


@dataclass(frozen=True)
class Column:
    """`labels` are the cells above it, its name first. `sample` is its first cells."""

    index: int
    labels: tuple[str, ...]
    kind: Kind
    sample: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.labels[0]

    @property
    def key(self) -> str:
        return plain(without_brackets(self.name))


@dataclass(frozen=True)
class Layout:
    """Rows count from 0. `score` is how many values of the sample lie under a name."""

    header_row: int
    data_row: int
    columns: tuple[Column, ...]
    score: float


def bracketed(label: str) -> list[str]:
    return ["".join(groups).strip() for groups in _BRACKETS.findall(label)]


def unit_in(label: str) -> str | None:
    """The unit in "Flow [l/min]", "Flow, l/min", "flow_l_min" or a bare "l/min", if it is one we know."""
    starts = [0, *(found.end() for found in re.finditer(r"[\s_,/]+|(?=[°º%])", label))]
    endings = [label[start:].replace("_per_", "/") for start in starts]
    # A bare letter is more often a name (pump F, phase C) than a unit, unless it is joined on as in "outlet_f".
    endings = [end for end in endings if end.upper() not in ("C", "F", "K", "D") or label.endswith(f"_{end}")]
    known = (unit for unit in (*reversed(bracketed(label)), *endings) if not unit.isdigit() and units.quantity(unit))
    return next(known, None)


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if "0" not in shape:
        return Kind.EMPTY if _NOTHING.fullmatch(shape) else Kind.TEXT
    if not math.isnan(parse_number(shape.replace("0", "1"))[0]):
        return Kind.NUMBER
    return Kind.DATE if stamps.is_date(shape) else Kind.CLOCK if stamps.is_clock(shape) else Kind.TEXT


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(stamps.shape_of(cell.strip()))


def find_layout(rows: Sequence[Sequence[str]]) -> Layout | None:
    """The run of names with the most values below it. None if there are no values at all."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    blocks = [(names, data, _score(kinds, names, data)) for names, data in _blocks(rows, kinds)]
    if not blocks:
        return None
    best = max(blocks, key=lambda block: block[2])
    # A line of text amid the data starts a block too. The table then begins at the first block like it.
    names, data, _ = next(block for block in blocks if _alike(kinds, block[1], best[1]) and (block[0] or not best[0]))
    body = [row for block in blocks for row in block[1] if row >= data[0]]
    header = _header_rows(rows, kinds, names)
    width = max(len(rows[row]) for row in header or body)
    columns = tuple(
        _column(index, [rows[row] for row in header], [rows[row] for row in body]) for index in range(width)
    )
    return Layout(min(header, default=data[0]), max(names, default=data[0] - 1) + 1, columns, best[2])


def _is_names(row: Sequence[str], kinds: Sequence[Kind]) -> bool:
    if {cell.strip() for cell in row} - {""} == {"-"} and len(row) > 1:  # a row of units, none of which has one
        return True
    if Kind.TEXT not in kinds or Kind.DATE in kinds or Kind.CLOCK in kinds:
        return False
    return Kind.NUMBER not in kinds or (len(row) > 2 and bool(TIME_NAMES.fullmatch(plain(without_brackets(row[0])))))


def _blocks(rows: Sequence[Sequence[str]], kinds: list[list[Kind]]) -> Iterator[tuple[list[int], list[int]]]:
    """Each run of rows of names, with the rows of values that follow it."""
    names: list[int] = []
    data: list[int] = []
    for number, (row, its_kinds) in enumerate(zip(rows, kinds, strict=True)):
        if _is_names(row, its_kinds):
            if data:
                yield names, data
                names, data = [], []
            names.append(number)
        elif any(kind in _VALUES for kind in its_kinds):
            data.append(number)
    if data:
        yield names, data


def _score(kinds: list[list[Kind]], names: list[int], data: list[int]) -> float:
    named = {index for row in names[-_HEADER_ROWS:] for index, kind in enumerate(kinds[row]) if kind is not Kind.EMPTY}
    values = [index for row in data for index, kind in enumerate(kinds[row]) if kind in _VALUES]
    dates = sum(Kind.DATE in kinds[row] for row in data)
    return sum(1.0 if index in named else 0.0 if names else 0.4 for index in values) + dates / 2


def _alike(kinds: list[list[Kind]], data: list[int], other: list[int]) -> bool:
    def values(row: int) -> list[tuple[int, Kind]]:
        return [(index, kind) for index, kind in enumerate(kinds[row]) if kind in _VALUES]

    return data is other or all(values(row) == values(other[0]) for row in (data[0], data[-1]))


def _header_rows(rows: Sequence[Sequence[str]], kinds: list[list[Kind]], names: list[int]) -> list[int]:
    """The row of names first, then the rows of groups and units that touch it."""

    def filled(row: int) -> int:
        return sum(kind is not Kind.EMPTY for kind in kinds[row])

    def naming(row: int) -> tuple[int, int]:
        return sum(bool(cell.strip(" -")) and not units.quantity(cell.strip(" []()")) for cell in rows[row]), row

    if not names:
        return []
    main = max(names[-_HEADER_ROWS:], key=naming)
    above = [row for row in names if row == main - 1 and filled(row) > 1 and len(rows[row]) == len(rows[main])]
    return [main, *(row for row in names if row > main), *above]


def _column(index: int, header: list[Sequence[str]], body: list[Sequence[str]]) -> Column:
    labels = [" ".join(row[index].strip('#\ufeff" ').split()) if index < len(row) else "" for row in header] or [""]
    sample = tuple(row[index].strip() for row in body if index < len(row))
    kinds = Counter(kind for cell in sample if (kind := kind_of(cell)) is not Kind.EMPTY)
    kind = kinds.most_common(1)[0][0] if kinds else Kind.EMPTY
    return Column(index, (labels[0] or str(index + 1), *filter(None, labels[1:])), kind, sample)
