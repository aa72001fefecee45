"""A user's YAML file: read within limits, checked against a model, and written back with its comments."""

import codecs
import copy
import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq, TaggedScalar
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.scalarbool import ScalarBoolean

from config.mistakes import Place, explain
from twin.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000  # counted with aliases expanded
_MISTAKES_SHOWN = 10
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep, which is the limit. Check its brackets and indentation."

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    folder: Path
    path: Path | None = None
    lines: Mapping[Place, int] = field(default_factory=dict)

    def line(self, place: Place) -> int | None:
        """The line of a key, or of the nearest section around it that the file has."""
        return next((self.lines[place[:end]] for end in range(len(place), -1, -1) if place[:end] in self.lines), None)

    def error(self, place: Place, message: str) -> InputError:
        where = ".".join(map(str, place))
        return InputError(f"{where}: {message}" if where else message, self.path, self.line(place))

    def refuse_newer(self, known_format: int) -> None:
        """Before the keys are checked, since a later format may have others."""
        written = self.data.get("format")
        if isinstance(written, int) and written > known_format:
            message = f"this release reads format {known_format}, not {written}. Upgrade groundtwin."
            raise self.error(("format",), message)

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data, context={"folder": self.folder})
        except ValidationError as invalid:
            mistakes = explain(invalid, model, self.data)
        first, *others = (
            InputError(mistake.text, self.path, self.line(mistake.place)) for mistake in mistakes[:_MISTAKES_SHOWN]
        )
        more = [f"... and {len(mistakes) - _MISTAKES_SHOWN} more."] if len(mistakes) > _MISTAKES_SHOWN else []
        raise InputError("\n".join([first.message, *map(str, others), *more]), first.file, first.line)

    def changed(self, changes: Mapping[str, Any]) -> "Document":
        """A copy with each dotted key set. A number in a key picks an item of a list; None removes the key."""
        data = copy.deepcopy(self.data)
        for key, value in changes.items():
            _assign(data, key, value)
        return replace(self, data=data)


def read_document(path: Path) -> Document:
    text, is_unicode = _read_text(path)
    lines: dict[Place, int] = {(): 1}
    data = _Unwrapper(path, lines, is_unicode).plain(_parse(text, path), ())
    return Document(data, path.absolute().parent, path, lines)


def rewrite(path: Path, changes: Mapping[str, Any]) -> str:
    """The file's text with each dotted key set, and its comments kept."""
    root = _parse(_read_text(path)[0], path)
    for key, value in changes.items():
        _assign(root, key, value)
    text = io.StringIO()
    _yaml().dump(root, text)
    return text.getvalue()


def _yaml() -> YAML:
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.max_depth = MAX_DEPTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    return yaml


def _read_text(path: Path) -> tuple[str, bool]:
    """The text, and whether its encoding is certain."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.", path) from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"is too large: the limit is {MAX_BYTES:,} bytes. Is it the right file?", path)
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"), True
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace"), False


def _parse(text: str, path: Path) -> CommentedMap:
    try:
        root = _yaml().load(text)
    except (MaxDepthExceededError, RecursionError):
        raise InputError(_TOO_DEEP, path) from None
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(_syntax_problem(error), path, mark.line + 1 if mark else None) from None
    except YAMLError:
        raise InputError("is not text. Save it as a YAML file in UTF-8.", path) from None
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"holds a date, number or key that YAML cannot read: {error}.", path) from None
    if not isinstance(root, CommentedMap):
        raise InputError('holds no "key: value" lines. Is it the right file?', path, 1)
    return root


def _syntax_problem(error: MarkedYAMLError) -> str:
    """The parser's own message quotes the line and its values, which may be secret."""
    problem = str(error.problem)
    if isinstance(error, DuplicateKeyError):
        return f"{problem.split(' with value')[0].removeprefix('found ')}. Keep one of the two."
    if "'\\t'" in problem:
        return "a tab is not allowed here. Indent with spaces."
    begun = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"not valid YAML: {problem}{begun}. Check the indentation, brackets and quotes."


@dataclass
class _Unwrapper:
    """Turns the parser's values into plain ones, and notes the line of each."""

    path: Path
    lines: dict[Place, int]
    is_unicode: bool
    count: int = 0

    def plain(self, value: Any, place: Place) -> Any:
        self.count += 1
        if len(place) > MAX_DEPTH:
            raise InputError(_TOO_DEEP, self.path)
        if self.count > MAX_VALUES:
            raise InputError(f"expands to more than {MAX_VALUES:,} values, the limit. Use fewer aliases.", self.path)
        if isinstance(value, CommentedMap):
            return {self._scalar(key, place): self._child(value, key, self._scalar(key, place), place) for key in value}
        if isinstance(value, CommentedSeq):
            return [self._child(value, index, index, place) for index in range(len(value))]
        return self._scalar(value, place)

    def _child(self, parent: Any, key: Any, name: str | int, place: Place) -> Any:
        position = (parent.lc.data or {}).get(key)  # a merged key has no position of its own
        self.lines[(*place, name)] = position[0] + 1 if position else self.lines[place]
        return self.plain(parent[key], (*place, name))

    def _scalar(self, value: Any, place: Place) -> Any:
        if isinstance(value, TaggedScalar):
            raise InputError("tags such as !secret are not read. Write the value.", self.path, self.lines[place])
        if isinstance(value, str) and not (self.is_unicode or value.isascii()):
            raise InputError("has letters in an unknown code page. Save it as UTF-8.", self.path, self.lines[place])
        if isinstance(value, bool | ScalarBoolean):
            return bool(value)
        if isinstance(value, datetime):
            return datetime.combine(value.date(), value.timetz())
        return next((kind(value) for kind in (int, float, str) if isinstance(value, kind)), value)


def _assign(root: Any, key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for section in sections:
        slot = _slot(root, section, key)
        if isinstance(root, dict) and root.get(slot) is None:
            root[slot] = {}
        root = root[slot]
    slot = _slot(root, last, key)
    if value is not None:
        root[slot] = value
    elif isinstance(root, list) or slot in root:
        del root[slot]
    else:
        root[slot] = None  # kept, so that a misspelt key is still refused


def _slot(parent: Any, part: str, key: str) -> Any:
    if isinstance(parent, dict):
        return part
    if not isinstance(parent, list):
        raise InputError(f'{key}: what comes before "{part}" is a single value, and has no keys.')
    if not part.isdecimal() or int(part) >= len(parent):
        raise InputError(f'{key}: "{part}" must be a place in a list, from 0 to {len(parent) - 1}.')
    return int(part)
