"""The companions of one service, kept from harming its cycle."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

from controller.advice import Advice
from groundtwin.service.companion import Companion
from groundtwin.service.status import Status
from twin.cycle import Condition, Event, Now

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


class Company:
    def __init__(self, companions: Iterable[Companion]) -> None:
        self.members = {companion.name: companion for companion in companions}
        self._retired: dict[str, Condition] = {}

    def observe(self, status: Status) -> None:
        self._ask(lambda companion: companion.observe(status))

    def hear(self, event: Event, now: Now) -> None:
        self._ask(lambda companion: companion.hear(event, now))

    def advice(self, now: Now) -> Advice | None:
        return next(filter(None, self._ask(lambda companion: companion.advice(now))), None)

    def conditions(self) -> list[Condition]:
        answers = self._ask(lambda companion: list(companion.conditions()))
        return [*(condition for answer in answers for condition in answer), *self._retired.values()]

    def _ask(self, question: Callable[[Companion], Answer]) -> list[Answer]:
        answers = []
        for name, companion in self.members.items():
            if name in self._retired:
                continue
            try:
                answers.append(question(companion))
            except Exception as error:
                log.exception("The %s failed", name)
                message = f'"{name}" failed, and is off until the service restarts; control goes on: {error}'
                self._retired[name] = Condition(f"{name}.failed", message)
        return answers
