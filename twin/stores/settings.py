"""The `store` section of a plant file."""

from typing import Annotated

from pydantic import Field

from twin.stores.block.settings import BlockSettings
from twin.stores.borefield.settings import BorefieldSettings
from twin.stores.duct.settings import DuctSettings
from twin.stores.pipes.settings import PipesSettings

StoreSettings = Annotated[BorefieldSettings | PipesSettings | DuctSettings | BlockSettings, Field(discriminator="type")]
