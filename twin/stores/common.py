"""The settings that every kind of store has."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.settings import Day, Settings

_FIXED = ("density_kg_m3", "specific_heat_j_kgk", "viscosity_pa_s", "conductivity_w_mk")


class GroundSettings(Settings):
    conductivity_w_mk: float = Field(ge=0.05, le=20, description="Thermal conductivity.")
    heat_capacity_mj_m3k: float = Field(default=2.2, ge=0.1, le=20, description="Heat capacity by volume.")
    temperature_c: float = Field(ge=-30, le=100, description="Undisturbed temperature, as a mean over the store.")

    @property
    def diffusivity_m2_s(self) -> float:
        return self.conductivity_w_mk / (self.heat_capacity_mj_m3k * 1e6)


class FluidSettings(Settings):
    """A name alone (`water`, `air`), a brine with its `percent`, or four fixed properties."""

    type: Literal["water", "air", "ethanol", "methanol", "ethylene-glycol", "propylene-glycol"] | None = Field(
        default=None, description="A fluid whose properties follow its temperature. Leave out for fixed properties."
    )
    percent: float | None = Field(default=None, ge=0, le=60, description="Antifreeze in a brine, by mass.")
    density_kg_m3: float | None = Field(default=None, ge=0.1, le=3000, description="Fixed density.")
    specific_heat_j_kgk: float | None = Field(default=None, ge=100, le=10_000, description="Fixed specific heat.")
    viscosity_pa_s: float | None = Field(default=None, ge=1e-6, le=0.5, description="Fixed dynamic viscosity.")
    conductivity_w_mk: float | None = Field(default=None, ge=0.001, le=10, description="Fixed thermal conductivity.")
    freezing_c: float | None = Field(
        default=None, ge=-100, le=50, description="Freezing point. By default that of the type, or else 0 °C."
    )

    @property
    def nominal_density_kg_m3(self) -> float:
        """Near enough to choose a default flow, without the tables of properties."""
        return self.density_kg_m3 or (1.25 if self.type == "air" else 1000.0)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: object) -> object:
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        missing = [key for key in _FIXED if getattr(self, key) is None]
        if self.type is None and missing:
            raise ValueError(f"fixed properties also need {', '.join(missing)}. Add them, or give a type instead")
        if self.type is not None and len(missing) < len(_FIXED):
            raise ValueError(f"{self.type} has its own properties. Give either a type or fixed properties")
        brine = self.type not in (None, "water", "air")
        if brine and self.percent is None:
            raise ValueError(f"a brine needs its strength. Write {{type: {self.type}, percent: 25}}, for example")
        if not brine and self.percent is not None:
            raise ValueError("percent is for brines. Remove it, or name the antifreeze in type")
        return self


class StoreBase(Settings):
    ground: GroundSettings = Field(description="The ground around the store.")
    fluid: FluidSettings = Field(
        default_factory=lambda: FluidSettings(type="water"), description="What carries the heat. Water by default."
    )
    flow_kg_s: float | None = Field(
        default=None, ge=1e-4, le=1e5, description="Design flow of the whole store. By default it follows the size."
    )
    in_service_since: Day | None = Field(
        default=None, description="When the store first ran, if that was before the log or the service began."
    )
    past_heat_kw: tuple[Annotated[float, Field(ge=-1e7, le=1e7)], ...] | None = Field(
        default=None,
        min_length=1,
        description="Mean heat into the ground in each month from `in_service_since`. `calibrate` estimates it.",
    )

    @model_validator(mode="after")
    def _past_has_a_start(self) -> Self:
        if self.past_heat_kw and self.in_service_since is None:
            raise ValueError("past_heat_kw counts its months from in_service_since. Add that date")
        return self
