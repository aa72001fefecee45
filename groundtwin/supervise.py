"""The service with its web server, from start to stop."""

import logging
from contextlib import AsyncExitStack
from functools import partial
from typing import TYPE_CHECKING

from config.plant_file import PlantFile
from groundtwin.service.host import notify_systemd
from groundtwin.service.service import Service
from groundtwin.web.server import Listener, serving
from twin.errors import InputError

if TYPE_CHECKING:
    from groundtwin.demo.controls import DemoControls

log = logging.getLogger(__name__)


async def supervise(service: Service, demo: "DemoControls | None" = None) -> None:
    """Runs until cancelled. Whatever can refuse to start does so before the first write to the plant."""
    async with AsyncExitStack() as web:
        await service.start()
        try:
            if (listener := _listen(service.plant)) is not None:
                web.callback(listener.close)
            await service.cycle(paced=demo is None)
            if listener is not None:
                await web.enter_async_context(serving(service, listener, demo))
                log.info("The dashboard is at %s", listener.url)
            notify_systemd("READY=1")
            completed = partial(notify_systemd, "WATCHDOG=1")
            await (demo.run(service, completed) if demo else service.run(completed))
        finally:
            await service.stop()  # the safe values do not wait for open pages


def _listen(plant: PlantFile) -> Listener | None:
    """A dashboard that nobody asked for is no reason to leave a plant unsupervised."""
    try:
        return Listener(plant.web)
    except InputError as error:
        if "web" in plant.model_fields_set:
            raise
        log.warning("Running without the dashboard: %s", error)
        return None
