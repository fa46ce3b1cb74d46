"""The PETSc solver, built as a stranger would build it and loaded by the executable as it is."""

import shutil
import subprocess

import pytest
from conftest import ROOT, config, nernst, run, summary

BLOCK = ROOT / "plugins/petsc/block.toml"


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("petsc")
    for path in ("plugins/petsc/petsc.c", "plugins/petsc/Makefile", "sdk/c/nernst.h"):
        shutil.copy(ROOT / path, folder)
    subprocess.run(["make", "NERNST_INCLUDE=.", "CFLAGS=-O2 -Wall -Wextra -Werror"], cwd=folder, check=True)
    return ["--plugin", folder / "libnernst_petsc.so"]


def measures(out):
    return {name: one["value"] for name, one in summary(out)["measures"].items()}


def test_it_conforms(plugin):
    assert " 0 failed" in nernst("verify", plugin[1]).stdout


def test_multigrid_gives_the_direct_answer_in_iterations_that_do_not_grow(plugin):
    coarse, fine = (run(BLOCK, f"{cells}", f"cells={cells}", more=plugin) for cells in (8, 24))
    direct = run(BLOCK, "direct", "cells=8", "components.solid.solver=sparse-cholesky")
    assert measures(coarse) == pytest.approx(measures(direct), rel=1e-7)
    few, many = (summary(out)["reports"]["solid"]["petsc_iterations"]["value"][0] for out in (coarse, fine))
    assert few > 3 and many < 1.6 * few


def test_it_serves_other_physics_and_resumes_bit_for_bit(plugin):
    model, sets = config("cable/squid-axon"), ["t_end=3 ms", "dx=0.5 mm", "dt=20 us"]
    solver = "components.cable.solver={ use = 'petsc', tolerance = 1e-13 }"
    whole = run(model, "whole", *sets, solver, more=plugin)
    assert measures(whole) == pytest.approx(measures(run(model, "usual", *sets)), rel=1e-6)
    broken = run(model, "broken", *sets, solver, more=[*plugin, "--stop-at", "1 ms"])
    nernst("resume", broken)
    assert (broken / "probes.csv").read_bytes() == (whole / "probes.csv").read_bytes()


@pytest.mark.parametrize(
    ("options", "status", "phrase"),
    [
        ("-ksp_type gmres -pc_type hypre", 0, "petsc_iterations"),
        ("-pc_type gamgg", 2, "gamgg"),
        ("-pc_gamg_treshold 0.1", 0, "has not used the option -pc_gamg_treshold"),
        ("-pc_type none -ksp_max_it 2", 1, "DIVERGED_ITS"),
        ("-ksp_view ascii:out.txt", 2, "may not name files"),
    ],
)
def test_its_options_come_from_the_model(plugin, options, status, phrase):
    sets = ["--set", "cells=6", "--set", f"components.solid.solver.options={options}"]
    assert phrase in nernst("run", BLOCK, *plugin, *sets, status=status).stderr
