"""The plant file: each part's settings, assembled."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from config.document import Document
from config.planner import PlannerSettings
from config.web import WebSettings
from controller.planner.settings import NEEDED
from controller.settings import ControlSettings
from drivers.history.settings import HistorySettings
from drivers.links.settings import LinksSection
from drivers.softplc.settings import SoftPlcSettings
from twin.faults.settings import FaultSettings
from twin.outlook.settings import OutlookSettings
from twin.plant.settings import PlantSettings
from twin.settings import RelativePath
from twin.tracking.settings import TrackingSettings

FORMAT = 1


class PlantFile(PlantSettings):
    format: Literal[1] = Field(description='The version of the file format: write "format: 1".')
    name: str = Field(min_length=1, max_length=200, description="The plant's name on the dashboard and in InfluxDB.")
    data_dir: RelativePath | None = Field(
        default=None, description="The folder for the journal and saved state. Default: NAME-data beside this file."
    )
    control: ControlSettings = Field(default_factory=ControlSettings, description="Authority, rules and interlocks.")
    links: LinksSection = Field(default_factory=dict, description="The devices, each under a name.")
    history: HistorySettings = Field(default_factory=HistorySettings, description="The journal and InfluxDB.")
    web: WebSettings = Field(default_factory=WebSettings, description="The dashboard and the API.")
    tracking: TrackingSettings = Field(default_factory=TrackingSettings, description="How the twin follows sensors.")
    faults: FaultSettings = Field(default_factory=FaultSettings, description="How large a fault must be to alarm.")
    outlook: OutlookSettings = Field(default_factory=OutlookSettings, description="The daily look years ahead.")
    planner: PlannerSettings = Field(default_factory=PlannerSettings, description="Plans against prices.")
    softplc: SoftPlcSettings = Field(default_factory=SoftPlcSettings, description="The simulated plant and its PLC.")

    _document: Document = PrivateAttr()

    @model_validator(mode="after")
    def _plant_clock_needs_its_signal(self) -> Self:
        if self.control.clock == "plant" and not any("plant_time_s" in link.read for link in self.links.values()):
            raise ValueError('control.clock is "plant", but no link reads plant_time_s. Map it, or use "host"')
        return self

    @model_validator(mode="after")
    def _planner_needs_its_plant(self) -> Self:
        if self.planner.enabled and self.store is None:
            raise ValueError('the planner needs a "store" section. Add one, or set planner.enabled to false')
        lacking = [name for name in NEEDED if not any(name in link.read for link in self.links.values())]
        if self.planner.enabled and self.links and lacking:
            raise ValueError(f"the planner needs {', '.join(lacking)}, which no link reads. Map it, or turn it off")
        return self

    @property
    def document(self) -> Document:
        """The file as the user wrote it, for errors that name a line and for changed copies."""
        return self._document

    def remember(self, document: Document) -> None:
        self._document = document

    @property
    def folder(self) -> Path:
        """The data folder."""
        return self.data_dir or self.document.folder / (re.sub(r"[^\w-]+", "-", self.name) + "-data")
