"""Sweeps and populations under Open MPI, against one process."""

from pathlib import Path

import pytest
from conftest import FAULTY, MPIRUN, config, nernst, summary

POPULATION = ["run", config("bench/population"), "--set", "cells=300", "--set", "duration=20 ms"]
POPULATION += [
    "--set",
    "probes.somas.record=true",
    "--set",
    "output.fields=cable.voltage",
    "--set",
    "output.fields_every=5 ms",
]


def on(ranks, *arguments, status=0):
    return nernst(*arguments, status=status, launcher=[*MPIRUN, "-n", str(ranks)])


def results(folder):
    files = [Path(folder, "probes.csv"), Path(folder, "preview.bin"), *Path(folder, "fields").rglob("*")]
    return summary(folder)["measures"], {
        path.relative_to(folder): path.read_bytes() for path in files if path.is_file()
    }


@pytest.mark.parametrize("ranks", [2, 4])
def test_a_population_is_the_same_bit_for_bit(ranks):
    alone, shared = nernst(*POPULATION, "--out", "alone"), on(ranks, *POPULATION, "--out", "shared", "-v")
    assert shared.stdout == alone.stdout and results("shared") == results("alone")
    assert summary("alone")["measures"]["spike_count"]["value"] > 300
    held = [int(line.split("holds ")[1].split()[0]) for line in shared.stderr.splitlines() if "holds " in line]
    assert sorted(held) == {2: [2, 3], 4: [1, 1, 1, 2]}[ranks]


def test_a_run_resumes_on_another_number_of_ranks():
    nernst(*POPULATION, "--out", "whole")
    on(4, *POPULATION, "--out", "broken", "--stop-at", "4 ms")
    nernst("resume", "broken", "--stop-at", "11 ms")
    on(2, "resume", "broken")
    assert results("broken") == results("whole")


def test_a_model_that_cannot_be_divided_runs_on_the_first_rank():
    assert on(2, "run", config("cable/hh-patch")).stdout == nernst("run", config("cable/hh-patch")).stdout


def test_a_mistake_or_a_failure_is_told_once():
    assert on(2, *POPULATION, "--set", "cels=3", status=2).stderr.count("did you mean `cells`") == 1
    runaway = [*POPULATION, "--set", "components.channels.mechanisms.current-clamp.holding=if(cell > 298, 1 A, 0 A)"]
    told = [line for line in on(4, *runaway, status=1).stderr.splitlines() if line.startswith("error")]
    assert len(told) == 1 and told[0] in nernst(*runaway, status=1).stderr and "in cell 299" in told[0]


@pytest.mark.parametrize("ranks", [2, 4])
def test_a_sweep_is_the_same_bit_for_bit(ranks):
    Path("model.toml").write_text(f"""
        include = "{config("cable/hh-patch")}"
        parameters.fault = "none"
        components.channels.mechanisms = ["hh", {{ use = "faulty", fault = "fault" }}]
    """)
    sweep = [
        "sweep",
        "model.toml",
        "--plugin",
        FAULTY,
        "--vary",
        "fault=none,crash",
        "--vary",
        "temperature=5..20 degC",
    ]
    sweep += ["--samples", "12", "--seed", "3"]
    nernst(*sweep, "--out", "alone", "--threads", "1", status=1)
    assert f"{ranks} at a time" in on(ranks, *sweep, "--out", "shared", status=1).stderr
    assert Path("shared/sweep.csv").read_bytes() == Path("alone/sweep.csv").read_bytes()
    assert len(Path("shared/cases.jsonl").read_text().splitlines()) == 24
