"""A reference figure beside ours. Each is both a test and a row of docs/validation.md.

@compared("Pipes")
def test_a_pipe_nears_the_ground_exponentially():
    yield Figure("Length for 1/e, m", "Olausson 2011", 2800, ours=..., tolerance=Percent(0.1))
"""

from dataclasses import dataclass

import pytest

from tests.support.machine import SHARED


class Percent(float):
    """A tolerance as a share of the reference."""


@dataclass(frozen=True)
class Figure:
    """`name` ends with the unit. `cause` says why ours differs.

    A plain `tolerance` is in that unit, either way. For an error that must stay under a bar, the reference is 0.
    None shows a figure that we do not expect to meet, such as a source's mistake.
    """

    name: str
    source: str
    reference: complex
    ours: complex
    tolerance: float | None
    cause: str = ""

    @property
    def holds(self):
        if self.tolerance is None:
            return True
        scale = abs(self.reference) / 100 if isinstance(self.tolerance, Percent) else 1
        return abs(self.ours - self.reference) <= self.tolerance * scale


def compared(topic):
    """Make a test of a function that takes no arguments and yields figures. Marks go above this."""

    def decorate(figures):
        def test():
            found = list(figures())
            assert found
            assert [figure for figure in found if not figure.holds] == []

        test.__doc__, test.topic, test.figures = figures.__doc__, topic, figures
        return test

    return decorate


def shared_file(name):
    """A path under ../shared, or a skip."""
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED / name
