"""What every section of a plant file is built from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

_NUMBERS = (float, int, float | None, int | None)


class Settings(BaseModel):
    """A frozen section that refuses unknown keys, NaN, and true or false in place of a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, data: object) -> object:
        if isinstance(data, dict):
            for key, value in data.items():
                field = cls.model_fields.get(key) if isinstance(value, bool) else None
                if field is not None and field.annotation in _NUMBERS:
                    raise ValueError(f'"{key}" must be a number, not {str(value).lower()}')
        return data


_Section = TypeVar("_Section", bound=Settings)


def settings_with(section: _Section, changes: Mapping[str, Any]) -> _Section:
    """A copy with each dotted key set. The values are taken as they are."""
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        section = section.model_copy(
            update={name: settings_with(getattr(section, name), {rest: value}) if rest else value}
        )
    return section


def path_from(folder: Path, path: Path) -> Path:
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError(f'"{path.parts[0]}" is no known home folder. Write the full path') from None


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    return path_from((info.context or {}).get("folder", Path()), path)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'unknown time zone "{name}". Use a name such as Europe/Oslo or UTC') from None
    return name


RelativePath = Annotated[Path, AfterValidator(_beside_file)]
"""A path that counts from the folder of the file that names it."""

TimeZone = Annotated[str, AfterValidator(_known_zone)]


class SiteSettings(Settings):
    latitude: float | None = Field(default=None, ge=-90, le=90, description="Degrees north.")
    longitude: float | None = Field(default=None, ge=-180, le=180, description="Degrees east.")
    time_zone: TimeZone = Field(default="UTC", description="For seasons, schedules and the dashboard.")
