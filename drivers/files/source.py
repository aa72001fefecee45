"""From a path to text or a workbook: archives, size limits and character encodings."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import IO, Any

from twin.errors import InputError

MAX_BYTES = 4 * 2**30
_BLOCK = 2**22
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".epw")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, gzip.BadGzipFile, EOFError, RuntimeError)


@dataclass(frozen=True)
class Text:
    data: bytes
    encoding: str

    def lines(self) -> Iterator[str]:
        """Any line end becomes a newline. NULs, which a logger leaves when it loses power, are dropped."""
        stream = io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors="replace")
        return (line.replace("\0", "") for line in stream) if b"\0" in self.data else stream


def load(path: Path, notes: list[str]) -> bytes:
    """The file's content, taken out of its zip or gzip."""
    try:
        with path.open("rb") as stream:
            data = _bounded(stream, path)
        if data.startswith(b"\x1f\x8b"):
            data = _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
        if data.startswith(b"PK\x03\x04") and not is_workbook(data):
            data = _only_member(zipfile.ZipFile(io.BytesIO(data)), path, notes)
    except _DAMAGE as error:
        raise InputError(f"is a damaged or locked archive ({error}). Save it again.", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}. Check the path.", path) from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old .xls or a password-protected workbook. Save it as .xlsx or CSV.", path)
    if not data or data.isspace():
        raise InputError("is empty. Export it again.", path)
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _too_large(path: Path) -> InputError:
    return InputError(f"is over the limit of {MAX_BYTES / 2**30:g} GiB, unpacked. Split it or export less.", path)


def _bounded(stream: IO[bytes] | gzip.GzipFile, path: Path) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        if content.tell() + len(block) > MAX_BYTES:
            raise _too_large(path)
        content.write(block)
    return content.getvalue()


def _only_member(archive: zipfile.ZipFile, path: Path, notes: list[str]) -> bytes:
    if "content.xml" in archive.namelist():
        raise InputError("is an OpenDocument file. Save it as .xlsx or CSV.", path)
    files = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    tables = [name for name in files if name.lower().endswith(_TABLE_ENDINGS)] or files
    tables = [name for name in tables if not Path(name).name.lower().startswith(("readme", "licen"))]
    tables = [name for name in tables if name.lower().endswith(".epw")] or tables
    if len(tables) != 1:
        raise InputError(f"holds {len(tables)} tables ({', '.join(tables[:8])}). Unpack the one to read.", path)
    if archive.getinfo(tables[0]).file_size > MAX_BYTES:
        raise _too_large(path)
    notes.append(f"Read {tables[0]} from the archive.")
    return _bounded(archive.open(tables[0]), path)


def decode(data: bytes, path: Path) -> Text:
    encoding = _encoding(data)
    start = data[:4096].decode(encoding, errors="replace")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50 or start.startswith("%PDF"):
        raise InputError("is not a text table or an .xlsx workbook. Export it as CSV.", path)
    return Text(data, encoding)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    if data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        return "utf-8-sig"
    # Western text has lone accents, on which detectors do badly. Other scripts come in runs.
    foreign = re.findall(rb"[^\r\n]*", data[:65536])
    foreign = [line for line in foreign if re.search(rb"[\x80-\xff]{4}", line)]
    if not foreign:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(foreign)).best()
    return best.encoding if best else "cp1252"


def _is_utf8(data: bytes) -> bool:
    """A stray byte does not make it another encoding, so long as no fewer letters are sound."""
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    broken = sound = 0
    for start in range(0, len(data), _BLOCK):
        text = decoder.decode(data[start : start + _BLOCK])
        broken += text.count("\ufffd")
        sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return sound >= broken


class Workbook:
    """The sheets of an .xlsx file, as rows of text."""

    def __init__(self, data: bytes, path: Path) -> None:
        import openpyxl

        self._path = path
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise _too_large(path)
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
            raise self._damaged(error) from None
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.names = list(self._sheets)

    def rows(self, name: str) -> Iterator[list[str]]:
        sheet = self._sheets[name]
        sheet.reset_dimensions()  # many writers state a wrong size, and rows beyond it would be lost
        try:
            for row in sheet.iter_rows(values_only=True):
                yield [_cell_text(value) for value in row]
        except Exception as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"is a damaged workbook ({error}). Open it and save it again, or export CSV.", self._path)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be read as thousands
    if isinstance(value, datetime):
        nudged = value + timedelta(milliseconds=5)  # a serial date, filled down a column, drifts off the second
        value = nudged.replace(microsecond=0) if nudged.microsecond <= 10_000 else value
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else value.isoformat() if isinstance(value, date | time) else str(value)
