"""A serial line without hardware: two pseudo-terminals, joined."""

import asyncio
import os
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def null_modem(clients_end: Path) -> Iterator[str]:
    """Make `clients_end` a link to one end, and yield the other."""
    loop = asyncio.get_running_loop()
    with ExitStack() as opened:
        (ours, our_port), (theirs, their_port) = os.openpty(), os.openpty()
        for descriptor in (ours, our_port, theirs, their_port):
            opened.callback(os.close, descriptor)
            tty.setraw(descriptor)
        for source, sink in (ours, theirs), (theirs, ours):
            os.set_blocking(source, False)
            loop.add_reader(source, _pass_on, source, sink)
            opened.callback(loop.remove_reader, source)
        if clients_end.is_symlink() and not clients_end.exists():  # left by a PLC that was killed
            clients_end.unlink()
        clients_end.symlink_to(os.ttyname(their_port))
        opened.callback(clients_end.unlink, missing_ok=True)
        yield os.ttyname(our_port)


def _pass_on(source: int, sink: int) -> None:
    with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
        os.write(sink, os.read(source, 4096))
