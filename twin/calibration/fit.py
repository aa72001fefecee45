"""What each way of calibrating gives."""

from dataclasses import dataclass, field
from typing import Any

from twin.calibration.estimation import Estimate, Solution


@dataclass
class Fit:
    """`changes` are dotted keys of the plant file, with their new values."""

    parameters: dict[str, Estimate] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    at_limit: list[str] = field(default_factory=list)

    def __or__(self, other: "Fit") -> "Fit":
        notes, at_limit = self.notes + other.notes, self.at_limit + other.at_limit
        return Fit(self.parameters | other.parameters, self.changes | other.changes, notes, at_limit)


def notes_on(solution: Solution, rows: int) -> list[str]:
    notes = [f"The errors are correlated, so {rows:,} readings count as {solution.independent:,.0f} independent ones."]
    if solution.wild:
        notes.append(f"Left out of the fit as wild readings: {solution.wild:,}.")
    return notes
