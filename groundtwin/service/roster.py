"""Which companions a plant gets."""

from typing import TYPE_CHECKING

from groundtwin.service.companion import Companion

if TYPE_CHECKING:
    from groundtwin.service.service import Service


def companions_for(service: "Service") -> list[Companion]:
    companions: list[Companion] = []
    if (webhook := service.plant.web.webhook) is not None:
        from groundtwin.web.webhook import Webhook

        companions.append(Webhook(webhook, service.plant.name, service.journal))
    if service.twin is not None and (service.plant.store or service.plant.heat_pump):
        from groundtwin.service.refit_watch import RefitWatch

        companions.append(RefitWatch(service, service.twin))
    if service.twin is not None and service.plant.faults.enabled:
        from groundtwin.service.fault_watch import FaultWatch

        companions.append(FaultWatch(service))
    if service.plant.store and service.plant.outlook.enabled:
        from groundtwin.service.outlook_watch import OutlookWatch

        companions.append(OutlookWatch(service))
    if service.plant.planner.enabled:
        from groundtwin.service.planner_watch import PlannerWatch

        companions.append(PlannerWatch(service))
    return companions
