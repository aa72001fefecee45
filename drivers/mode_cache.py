"""A store's modes on disk, so that a restart need not compute them again."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_Arrays = dict[str, NDArray[np.float64]]
_FORMAT = 1
_MAX_FILES = 2000
_log = logging.getLogger(__name__)


def user_cache_folder() -> Path:
    """`GROUNDTWIN_CACHE_DIR`, or else `groundtwin` in the system's place for a user's caches."""
    if chosen := os.environ.get("GROUNDTWIN_CACHE_DIR"):
        return Path(chosen)
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    home = os.path.expanduser(usual)  # noqa: PTH111  Path.expanduser raises for a user who has no home
    return Path(os.environ.get("XDG_CACHE_HOME") or home) / "groundtwin"


class ModeCache:
    """Any file may be deleted or damaged, and the folder may be read-only: that only costs time."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = (folder or user_cache_folder()) / f"modes-{_FORMAT}"

    def fetch(self, key: str, compute: Callable[[], _Arrays]) -> _Arrays:
        path = self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
        # A damaged archive can raise almost anything; its checksums catch changed contents.
        with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(archive)
        arrays = compute()
        try:
            self._write(path, arrays)
        except OSError as error:
            _log.warning("The store's modes cannot be kept in %s (%s). Set GROUNDTWIN_CACHE_DIR.", self._folder, error)
        return arrays

    def _write(self, path: Path, arrays: _Arrays) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            draft = Path(scratch) / path.name
            np.savez(draft, **arrays)  # type: ignore[arg-type]
            draft.replace(path)
        files = list(self._folder.glob("*.npz"))
        if len(files) > _MAX_FILES:
            with suppress(FileNotFoundError):  # another process is pruning too
                for old in sorted(files, key=lambda file: file.stat().st_mtime)[: _MAX_FILES // 2]:
                    old.unlink()
