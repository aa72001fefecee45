import pytest

from tests.support.site import running_site


@pytest.fixture
async def site(tmp_path):
    async with running_site(tmp_path) as running:
        yield running
