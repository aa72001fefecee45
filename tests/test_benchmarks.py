"""The benchmarks' arithmetic and table, and the one row that is not a matter of time."""

import json
import subprocess
import sys

import pytest

from benchmarks.figures import Figure, paired
from benchmarks.runner import cells
from tests.support.machine import ROOT


def benchmarks(*arguments):
    command = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)


def test_a_slow_spell_that_meets_both_sides_cancels():
    assert paired([(2.0, 1.0), (20.0, 10.0), (9.0, 1.0)]).ratio == 2


def test_a_missed_target_is_shown_as_missed():
    assert cells(Figure("step", "", 4.1, 4))[2:] == ("4.1×", "≤ 4×", "MISSED")
    assert cells(Figure("ground", "", 99.0, 100, at_least=True))[2:] == ("99×", "≥ 100×", "MISSED")
    assert cells(Figure("memory", "", 230.4, 400, "MB"))[2:] == ("230 MB", "≤ 400 MB", "holds")
    assert not Figure("error", "", float("nan"), 0.001, "K").holds


def test_an_unknown_row_is_refused_with_the_known_ones():
    done = benchmarks("grund")
    assert done.returncode == 2
    assert "ground, loop" in done.stderr


@pytest.mark.long
@pytest.mark.timeout(3600)
def test_the_service_does_not_grow_under_faults_and_dashboards(tmp_path):
    done = benchmarks("memory", "--json", tmp_path / "figures.json")
    assert done.returncode == 0, done.stdout + done.stderr
    growth, most = json.loads((tmp_path / "figures.json").read_text())
    assert growth["value"] < 5
    assert 50 < most["value"] < 400
