"""The table inside a JSON answer, as CSV: a list of records, or a set of equally long lists."""

import csv
import io
import json
import re
from collections.abc import Iterator
from datetime import timedelta, timezone
from typing import Any

from twin.errors import InputError
from twin.series import moment

_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*(\{\s*[\"}]|\[\s*[{\]])")
_WITHOUT_ZONE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?")
_DEEPEST = 6

Columns = dict[str, list[Any]]


def as_table(data: bytes, name: str) -> bytes:
    """Whatever is not JSON is left as it is. Of several tables, the longest is taken."""
    if not _JSON.match(data):
        return data
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is damaged JSON ({error}).", name) from None
    columns = max(_tables(document, {}, _DEEPEST), key=lambda table: len(next(iter(table.values()))), default=None)
    if columns is None:
        raise InputError("is JSON with no list of times and values in it. Check the address.", name)
    zone = _zone(document)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(_cell(header, value, zone) for header, value in zip(columns, row, strict=True))
    return text.getvalue().encode(errors="replace")


def _tables(node: Any, units: Any, depth: int) -> Iterator[Columns]:
    """`units` are those that stand beside a table X as X_units."""
    if isinstance(node, list) and node and all(isinstance(record, dict) for record in node):
        if names := [name for name, value in node[0].items() if _plain(value) and name != "unit"]:
            unit = node[0].get("unit")
            yield {
                _header(name, unit if "price" in name.lower() else None): [r.get(name) for r in node] for name in names
            }
    elif isinstance(node, dict) and depth:
        lists = {name: cells for name, cells in node.items() if isinstance(cells, list) and all(map(_plain, cells))}
        if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
            stated = units if isinstance(units, dict) else {}
            yield {_header(name, stated.get(name) if name != "time" else None): cells for name, cells in lists.items()}
        for name, child in node.items():
            yield from _tables(child, node.get(f"{name}_units"), depth - 1)


def _cell(header: str, value: Any, zone: str) -> Any:
    """Times are made whole: with seconds, and with the offset that is known."""
    if isinstance(value, str) and (found := _WITHOUT_ZONE.fullmatch(value)):
        return value + ("" if found[1] else ":00") + zone
    if isinstance(value, int) and "timestamp" in header.lower() and 1e12 < value < 1e13:
        return moment(value / 1e3).isoformat()
    return value


def _plain(value: object) -> bool:
    return not isinstance(value, list | dict)


def _header(name: str, unit: object) -> str:
    return f"{name} [{unit}]" if unit else name


def _zone(document: Any) -> str:
    """Some services write local times, and their offset once beside them."""
    offset_s = document.get("utc_offset_seconds") if isinstance(document, dict) else None
    if not isinstance(offset_s, int) or abs(offset_s) >= 86400:
        return ""
    return timezone(timedelta(seconds=offset_s)).tzname(None).removeprefix("UTC") or "Z"
