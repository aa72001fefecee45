"""Someone else's controller, on the bare plant."""

import asyncio
import math
import time
from collections.abc import Callable

from controller.decision import Decision
from drivers.softplc.points import STEP, STEP_DONE
from drivers.softplc.station import Station
from groundtwin.rig.supervisor import Turn
from groundtwin.rig.trace import elapsed
from groundtwin.rig.trial import Trial
from twin.cycle import Command, Snapshot
from twin.errors import InputError
from twin.signals import Mode

SILENCE_S = 120.0
_LAST_LOOK_S = 2.0


class External:
    """What it leaves in the written points is taken for its decision, so that the interlocks can be counted."""

    def __init__(self, trial: Trial, station: Station, tell: Callable[[str], None]) -> None:
        self._trial, self._station = trial, station
        self._due_s = time.monotonic()
        places = ", ".join(connection.place for connection in station.connections)
        step = elapsed(trial.scenario.step_s)
        pace = f'Each change of "{STEP}" runs it for {step}, and "{STEP_DONE}" then follows.'
        if trial.setup.speed:
            pace = f"It runs at {trial.setup.speed:g} times real time, from now."
        tell(f"{trial.name}: the bare plant is served on {places}. {pace}")

    async def cycle(self) -> Turn:
        trial, plc = self._trial, self._trial.plc
        if trial.setup.speed:
            self._due_s += trial.scenario.step_s / trial.setup.speed
            await asyncio.sleep(self._due_s - time.monotonic())
        elif not await self._station.step_asked(SILENCE_S):
            raise InputError(
                f'no controller changed "{STEP}" for {SILENCE_S:g} s, at {elapsed(plc.utc_s - trial.state.utc_s)} into '
                "the run. Start it, or give --speed for one that cannot run in lockstep.",
                trial.path,
            )
        good = {signal: value for signal, value in plc.readings().items() if signal in trial.controller.reads}
        snapshot = Snapshot({signal: value for signal, value in good.items() if not math.isnan(value)})
        writes = {signal: Command(plc.held[signal], "") for signal in trial.controller.writes if signal != STEP}
        return Turn(snapshot, Decision(Mode(int(plc.held.get("mode", 0))), writes, writes, (), (), (), math.inf, False))

    async def let_go(self) -> None:
        """Stay long enough for it to see its last step done."""
        if not self._trial.setup.speed:
            await self._station.step_asked(_LAST_LOOK_S)
