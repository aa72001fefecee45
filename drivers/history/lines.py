"""Rows of the journal in InfluxDB's line protocol."""

import json
import math
import re
import sqlite3
from typing import NamedTuple

from drivers.history.schema import SOURCES, Sent, distinct, identity, one, signal_keys, unpack

_VALUES_AT_ONCE = 10_000
_EVENTS_AT_ONCE = 200
_ALARM_FIELDS = ("key", "priority", "state")

# A server drops or refuses a field of such a name, or lets it hide the tag from every query.
_TAKEN = ("time", "plant", "_time", "_field", "_measurement")
# Servers disagree on a backslash that could be an escape, and none takes a line break in a name.
_DOUBTFUL_BACKSLASH = re.compile(r'\\(?=[,="\s\\]|$)')
_IN_NAME = str.maketrans({",": r"\,", "=": r"\="} | dict.fromkeys(" \n\r\t", r"\ "))
_IN_TEXT = str.maketrans({'"': r"\"", "\\": r"\\"} | dict.fromkeys("\n\r", " "))


class Line(NamedTuple):
    series: str
    fields: list[str]
    time_ms: int

    def __str__(self) -> str:
        return f"{self.series} {','.join(self.fields)} {self.time_ms}"


class Batch(NamedTuple):
    lines: list[Line]
    sent: Sent
    """Where the forwarder stands once these lines are dealt with."""


def backlog(db: sqlite3.Connection, sent: Sent) -> int:
    """The samples and events after `sent`."""
    sent = _in_this_journal(db, sent)
    count = "SELECT (SELECT max(id) FROM {0}) - (SELECT min(id) FROM {0} WHERE id > ?) + 1"
    return one(db, count.format("samples"), sent.samples) + one(db, count.format("events"), sent.events)


def next_batch(db: sqlite3.Connection, sent: Sent, plant: str) -> Batch:
    sent, keys = _in_this_journal(db, sent), signal_keys(db)
    tag, fields = f"plant={_escaped(plant)}", {}
    for source in SOURCES:
        places = [at for at, key in enumerate(keys) if key.source == source]
        field_names = distinct([_escaped(keys[at].name) for at in places], _TAKEN)
        fields[f"{source},{tag}"] = list(zip(places, field_names, strict=True))
    query = "SELECT id, time_ms, data FROM samples WHERE id > ? ORDER BY id LIMIT ?"
    samples = db.execute(query, (sent.samples, _VALUES_AT_ONCE // (len(keys) + 10) + 1)).fetchall()
    lines = []
    for (_, time_ms, _), row in zip(samples, unpack([row[2] for row in samples], len(keys)).tolist(), strict=True):
        for series, names in fields.items():
            if found := [f"{name}={row[at]!r}" for at, name in names if math.isfinite(row[at])]:
                lines.append(Line(series, found, time_ms))
    query = f"SELECT * FROM events WHERE id > ? ORDER BY id LIMIT {_EVENTS_AT_ONCE}"
    events = db.execute(query, (sent.events,)).fetchall()
    lines += [_event_line(tag, *row[1:]) for row in events]
    last_sample, last_event = samples[-1][0] if samples else sent.samples, events[-1][0] if events else sent.events
    return Batch(lines, Sent(sent.identity, last_sample, last_event))


def _escaped(name: str) -> str:
    return _DOUBTFUL_BACKSLASH.sub("/", name).translate(_IN_NAME)


def _in_this_journal(db: sqlite3.Connection, sent: Sent) -> Sent:
    return sent if sent.identity == (found := identity(db)) else Sent(found)


def _event_line(tag: str, time_ms: int, kind: str, message: str, details: str) -> Line:
    texts = {"message": message, "details": details}
    if kind == "alarm":
        texts |= {name: str(value) for name, value in json.loads(details).items() if name in _ALARM_FIELDS}
    fields = [f'{name}="{text.translate(_IN_TEXT)}"' for name, text in texts.items()]
    return Line(f"events,kind={_escaped(kind)},{tag}", fields, time_ms)
