import pytest

from drivers.history.journal import Journal
from drivers.history.reader import JournalReader
from drivers.history.settings import HistorySettings


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def reader(folder):
    return JournalReader(folder)


@pytest.fixture
def open_journal(folder):
    opened = []

    def open_one(**settings):
        opened.append(Journal(folder, HistorySettings(**settings)))
        opened[-1].open()
        return opened[-1]

    yield open_one
    for journal in opened:
        journal.close()
