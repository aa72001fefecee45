import logging

import pytest


@pytest.fixture(autouse=True)
def logging_as_it_was():
    """The command sets logging up for its process, which here is that of other tests too."""
    root = logging.getLogger()
    handlers, levels = root.handlers[:], {name: logging.getLogger(name).level for name in root.manager.loggerDict}
    yield
    root.handlers[:] = handlers
    logging.disable(logging.NOTSET)
    for name in list(root.manager.loggerDict):
        logging.getLogger(name).setLevel(levels.get(name, logging.NOTSET))
