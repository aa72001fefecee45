"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class LogOptions:
    """`columns` and `units` go by signal, or "time". None leaves a choice to the evidence in the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    time_zone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    density_kg_m3: float | None = None
