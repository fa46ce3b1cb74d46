"""Programs that were written for a release, against today's package and workbench."""

import runpy
import shutil
from pathlib import Path

import nernst
import pytest
from conftest import ROOT, serving

RELEASES = sorted(path for path in (ROOT / "tests/frozen").iterdir() if path.is_dir())


def run_program(release, name, change=("", ""), **given):
    shutil.copytree(release / "stored", ".", dirs_exist_ok=True)
    Path("program.py").write_text((release / "programs" / name).read_text().replace(*change))
    runpy.run_path("program.py", given)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_script_for_the_package_works(release):
    run_program(release, "package.py")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_client_of_the_workbench_works(release):
    with serving() as address:
        run_program(release, "routes.py", ADDRESS=address)


def test_a_name_that_has_gone_is_seen(monkeypatch):
    monkeypatch.delattr(nernst.Simulation, "positions")
    with pytest.raises(AttributeError, match="positions"):
        run_program(RELEASES[0], "package.py")
    with serving() as address, pytest.raises(AssertionError, match="gone"):
        run_program(RELEASES[0], "routes.py", ('ask("edit"', 'ask("gone"'), ADDRESS=address)


def test_results_of_a_later_release_are_refused():
    Path("summary.json").write_text('{"format": 2}')
    with pytest.raises(nernst.ModelError, match="has format 2"):
        nernst.Result(".")
