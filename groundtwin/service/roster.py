"""Which companions a plant gets."""

from typing import TYPE_CHECKING

from groundtwin.service.companion import Companion

if TYPE_CHECKING:
    from groundtwin.service.service import Service


def companions_for(service: "Service") -> list[Companion]:
    companions: list[Companion] = []
    return companions
