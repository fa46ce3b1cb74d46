"""Other tools read what a run writes."""

import os
import subprocess

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import NERNST, config, nernst, run

pytestmark = pytest.mark.filterwarnings("error")
FIELDS = ["output.fields=cable.voltage, channels.hh.m", "output.fields_every=0.5 ms", "t_end=3 ms"]


def test_zarr_vtk_and_csv_hold_the_same_numbers():
    out = run(config("cable/squid-axon"), "out", *FIELDS)
    fields, table = xr.open_zarr(out / "fields/axon.zarr"), pd.read_csv(out / "probes.csv")
    voltage = fields["cable.voltage"]
    assert (voltage.dims, voltage.units, fields.time.units, fields.distance.units) == (
        ("time", "site"),
        "mV",
        "ms",
        "um",
    )
    assert list(fields.time) == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    at_probe = voltage.swap_dims(site="distance").sel(distance=2e4, method="nearest")
    assert at_probe.max() > 0
    assert list(at_probe) == list(table.set_index("time (ms)")["v1 (mV)"][fields.time.values])
    mesh = meshio.read(out / "fields/axon-00003.vtu")
    assert np.array_equal(mesh.point_data["channels.hh.m (1)"], fields["channels.hh.m"].sel(time=1.5))
    assert np.array_equal(mesh.points[:, 0], fields.x)


def test_the_parts_of_a_vector_are_also_one_array_in_vtk():
    out = run(config("tissue/cook-membrane"), "out", "cells=2", "output.fields=solid.displacement")
    arrays = meshio.read(out / "fields/panel-00000.vtu").point_data
    x, y, z = arrays["solid.displacement (um)"].T
    assert np.array_equal(x, arrays["solid.displacement.x (um)"]) and y.max() > 0 and not z.any()
    assert np.array_equal(y, arrays["solid.displacement.y (um)"])


def test_a_population_has_an_axis_of_cells():
    out = run(config("bench/population"), "out", "cells=150", "duration=2 ms", "output.fields=cable.voltage")
    voltage = xr.open_zarr(out / "fields/cell.zarr")["cable.voltage"]
    last = pd.read_csv(out / "probes.csv").iloc[-1]
    assert voltage.dims == ("time", "cell", "site") and voltage.sizes["cell"] == 150
    assert last["first (mV)"] in voltage[0, 0] and last["last (mV)"] in voltage[0, 149]


def test_a_stopped_run_reads_as_nan_until_it_is_resumed():
    out = run(config("cable/squid-axon"), "out", *FIELDS, more=["--stop-at", "1.2 ms"])
    written = xr.open_zarr(out / "fields/axon.zarr")["cable.voltage"].notnull().all("site")
    assert list(written) == [True] * 3 + [False] * 4
    nernst("resume", out)
    whole = run(config("cable/squid-axon"), "whole", *FIELDS)
    assert xr.open_zarr(out / "fields/axon.zarr").identical(xr.open_zarr(whole / "fields/axon.zarr"))
    assert (out / "preview.bin").read_bytes() == (whole / "preview.bin").read_bytes()


def test_memory_does_not_grow_with_the_length_of_a_run():
    def peak(length):
        sets = ["dx=2 mm", "dt=10 us", f"t_end={length}", "stimulus_count=100000", "interval=20 ms"]
        sets += ["output.fields=cable.voltage", "output.fields_every=20 ms"]
        words = [word for change in sets for word in ("--set", change)]
        # `time` is small, while a child of this process would count its memory too.
        command = ["time", "-f", "%M", NERNST, "run", config("cable/squid-axon"), "--out", length, *words]
        return int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1])

    short, long = peak("1 s"), peak("10 s")
    assert os.path.getsize("10 s/probes.csv") > 60e6
    assert long - short < 15e3, "kB"
