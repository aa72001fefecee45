"""What calibration may change in a plant file."""

from collections.abc import Mapping
from typing import Any, TypeVar

from twin.settings import Settings

_Section = TypeVar("_Section", bound=Settings)


def settings_with(section: _Section, changes: Mapping[str, Any]) -> _Section:
    """A copy with each dotted key set. The values are taken as they are."""
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        section = section.model_copy(
            update={name: settings_with(getattr(section, name), {rest: value}) if rest else value}
        )
    return section
