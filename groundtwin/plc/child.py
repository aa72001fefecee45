"""The far end of `PlcProcess`."""

import asyncio
import os
import sys
from contextlib import AsyncExitStack, suppress
from typing import Any, BinaryIO

from config.document import Document
from config.load import plant_from
from drivers.softplc.station import Station
from groundtwin.plc.build import build_plc, build_station
from groundtwin.plc.process import framed, receive
from groundtwin.service.host import log_to_stderr, run_until_signalled
from twin.errors import InputError


async def serve(answers: BinaryIO) -> None:
    """Until stdin ends, which the system sees to however the parent dies."""
    questions = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(questions), sys.stdin)
    async with AsyncExitStack() as opened:
        with suppress(asyncio.IncompleteReadError, BrokenPipeError):
            try:
                station = await opened.enter_async_context(_station(*(await receive(questions))[1:]))
            except InputError as error:
                answers.write(framed(error))
                return
            pace = asyncio.create_task(_keep_pace(station))
            opened.callback(pace.cancel)
            answer: object = None
            while True:
                answers.write(framed(answer))
                answers.flush()
                question = await receive(questions)
                try:
                    answer = pace.result() if pace.done() else await _answer(station, *question)
                except InputError as error:
                    answer = error


async def _keep_pace(station: Station) -> object:
    while True:
        await station.tick()


def _station(document: Document, utc_s: float, speed: float | None, options: dict[str, Any]) -> Station:
    plant = plant_from(document.data, document.folder)
    station = build_station(plant, build_plc(plant, utc_s, **options))
    station.speed = speed
    return station


async def _answer(station: Station, question: str, argument: Any = None) -> object:
    plc = station.plc
    match question:
        case "advance":
            await station.advance(argument)
        case "step_asked":
            return await station.step_asked(argument)
        case "set_speed":
            station.speed = argument
        case "inject":
            plc.inject(argument)
            await station.publish()
        case "clear_faults":
            plc.clear_faults(argument)
            await station.publish()
        case "save":
            return plc.save()
    return plc.truth()


if __name__ == "__main__":
    log_to_stderr()
    with suppress(BrokenPipeError), os.fdopen(os.dup(sys.stdout.fileno()), "wb") as pipe:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not reach the pipe
        run_until_signalled(serve(pipe))
