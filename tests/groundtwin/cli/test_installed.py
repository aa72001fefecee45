"""The command from a wheel and from a git URL, in another folder."""

import json
import os
import site
import subprocess
import sys

import pytest

from tests.support.machine import ROOT, peer
from tests.support.running import Running


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def installed(folder, source):
    """A new environment that borrows the dependencies, so that nothing is downloaded, but not the editable install."""
    run(sys.executable, "-m", "venv", "--without-pip", folder / "env")
    (packages,) = (folder / "env").glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    pip = (folder / "env/bin/python", "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation")
    run(*pip, "--ignore-installed", source, cwd=folder)
    return folder / "env/bin/groundtwin", packages


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}


def test_a_wheel_holds_everything_and_works_beside_a_users_config_folder(tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    command, packages = installed(tmp_path, next(tmp_path.glob("*.whl")))
    for package in ("groundtwin", "config", "controller", "drivers", "twin"):
        assert files(packages / package) == files(ROOT / package)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/__init__.py").write_text("raise SystemExit('not ours')")
    assert json.loads(run(command, "check", "campus", "--json", cwd=tmp_path))["store"]["reynolds"] > 0


@pytest.mark.long
def test_the_demo_runs_from_a_git_url(tmp_path):
    peer("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    command, _ = installed(tmp_path, f"git+{ROOT.as_uri()}")
    cache = {"XDG_CACHE_HOME": os.fspath(tmp_path / "cache")}
    with Running("demo", "--port", 0, cwd=tmp_path, env=cache, command=[command]) as demo:
        assert demo.state_when(lambda state: state["cycle"] > 3)["twin"]
        assert demo.stop() == 0
