"""`python -m tests.validation.table` computes every figure and rewrites the table in docs/validation.md."""

import importlib
import sys
from itertools import pairwise
from pathlib import Path

from tests.support.machine import ROOT, SHARED
from tests.validation.figures import Percent

PAGE = ROOT / "docs" / "validation.md"
_HEAD = "| Part | Figure | Source | Reference | Ours | Accepted | Cause of the difference |\n|" + "---|" * 7 + "\n"


def comparisons():
    for path in sorted(Path(__file__).parent.glob("test_*.py")):
        module = importlib.import_module(f"tests.validation.{path.stem}")
        yield from (test for test in vars(module).values() if hasattr(test, "figures"))


def _number(value):
    if isinstance(value, complex):
        return f"{value.real:.4f} {value.imag:+.4f}i"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2g}" if abs(value) < 0.1 else f"{value:.4g}"


def _row(topic, figure, above):
    if figure.tolerance is None:
        accepted = "not compared"
    else:
        accepted = f"{figure.tolerance:.3g}" + (" %" if isinstance(figure.tolerance, Percent) else "")
    verdict = accepted if figure.holds else f"**{accepted}: missed**"
    cause = "As above" if above and figure.cause and figure.cause == above.cause else figure.cause.removesuffix(".")
    if not cause:
        close = abs(figure.ours - figure.reference) <= max(0.003 * abs(figure.reference), 1e-9)
        cause = "Negligible" if close else "Not traced"
    cells = topic, figure.name, figure.source, _number(figure.reference), _number(figure.ours), verdict, cause
    return f"| {' | '.join(cells)} |\n"


def main():
    if not SHARED.is_dir():
        sys.exit("The table needs the reference data in ../shared.")
    tests = sorted(comparisons(), key=lambda test: test.topic)
    found = [(test.topic, figure) for test in tests for figure in test.figures()]
    introduction = PAGE.read_text(encoding="utf-8").partition(_HEAD)[0]
    rows = (_row(topic, figure, above) for (_, above), (topic, figure) in pairwise([(None, None), *found]))
    PAGE.write_text(introduction + _HEAD + "".join(rows), encoding="utf-8")
    missed = sum(not figure.holds for _, figure in found)
    print(f"{PAGE.relative_to(ROOT)}: {len(found)} figures, {missed} missed")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
