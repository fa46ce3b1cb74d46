"""The Python package, as it is installed from its wheel."""

import gc
import os
import re
import runpy
import signal
import threading
from pathlib import Path

import conftest
import nernst
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import FAULTY, ROOT, config, run, summary
from playwright.sync_api import expect

LEAK = {
    "parameters": {"g": "0.5 mS/cm^2"},
    "domains": {"patch": {"shape": "patch"}},
    "components": {
        "drive": {"plugin": "ode", "states": {"current": {"initial": (0, "uA/cm^2"), "rate": "0 uA/cm^2/ms"}}},
        "channels": {
            "plugin": "membrane",
            "domain": "patch",
            "mechanisms": [{"use": "leak", "g": "g", "e": (-65, "mV")}, {"use": "stimulus"}],
            "inputs": {"voltage": "cable.voltage", "stimulus.holding": "drive.current"},
        },
        "cable": {"plugin": "cable", "domain": "patch", "inputs": {"membrane_current": "channels.current"}},
    },
    "schedule": {"dt": "0.01 ms", "until": "40 ms"},
    "probes": {"v": "cable.voltage"},
    "measures": {"last": {"value": "final(v)", "unit": "mV"}, "never": {"value": "crossing(v, 1 V)", "unit": "ms"}},
}


def test_a_run_equals_that_of_the_command_line():
    output = {"output.fields": ["cable.voltage"], "output.times": [(1, "ms"), (np.float32(2), "ms")]}
    result = nernst.load(config("cable/squid-axon")).run(output, temperature=(10, "degC"), stimulus_count=np.int64(2))
    sets = ["temperature=10 degC", "stimulus_count=2", "output.fields=cable.voltage", "output.times=1 ms, 2 ms"]
    out = run(config("cable/squid-axon"), "out", *sets)
    table = pd.read_csv(out / "probes.csv")
    assert result.summary["measures"] == summary(out)["measures"]
    assert np.array_equal(result.time, table["time (ms)"]) and np.array_equal(result.traces["v2"], table["v2 (mV)"])
    assert (result.units["conduction_velocity"], result.to_xarray().g_na.units) == ("m/s", "mS/cm^2")
    assert result.fields["cable.voltage"].shape == (2, 1201)
    assert result.to_xarray("axon").equals(xr.open_zarr(out / "fields/axon.zarr"))
    assert nernst.Result(out).measures == result.measures
    assert all("site-packages/nernst/lib/nernst" in plugin["file"] for plugin in result.summary["plugins"])

    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_a_population_has_an_axis_of_cells():
    model = nernst.example("bench/population").changed({"probes.somas.record": True}, cells=70, duration="3 ms")
    with model.start() as simulation:
        ramp = np.linspace(-80, -50, 70)[:, None] + 0.01 * simulation.positions("cable.voltage")[:, 0]
        simulation["cable.voltage"] = ramp
        assert np.array_equal(simulation["cable.voltage"], ramp)
        traces = simulation.finish().to_xarray()
    assert traces.somas.dims == ("time", "cell") and np.array_equal(traces.somas[:, 69], traces["last"])
    assert (traces.somas[1].diff("cell") > 0).all()


def test_a_field_that_is_set_evolves_from_there():
    with nernst.Model(LEAK).start() as simulation:
        simulation.advance("1 ms")
        simulation["cable.voltage"] = "-0.045 V"
        simulation.advance(2)
        assert simulation.time == pytest.approx(3)
        assert simulation["cable.voltage"] == pytest.approx(-65 + 20 * np.exp(-1), abs=1e-3)


def test_a_closed_loop_holds_a_voltage():
    simulation = nernst.Model(LEAK).start()
    while not simulation.finished:
        simulation["drive.current"] += 0.02 * (-55 - simulation["cable.voltage"])
        simulation.advance(0.1)
    assert simulation["drive.current"] == pytest.approx(0.5 * 10, rel=1e-3)
    assert simulation.finish().measures == {"last": pytest.approx(-55, abs=0.01), "never": None}


def test_stepping_changes_nothing_and_a_gate_can_be_set():
    model = nernst.example("cable/hh-patch")
    with model.start(watch=["channels.hh.h"]) as simulation:
        for _ in range(7):
            simulation.advance("1.234 ms")
        assert np.array_equal(simulation.finish().traces["v"], model.run().traces["v"])
    with model.start(watch="channels.hh.h") as simulation:
        simulation["channels.hh.h"] = 0
        simulation.advance(0.1)
        assert 0 < simulation["channels.hh.h"] < 0.02
        with pytest.raises(nernst.ModelError, match="cannot set `channels.current.slope`"):
            simulation["channels.current.slope"] = 0
        with pytest.raises(nernst.ModelError, match="not a finite number"):
            simulation["cable.voltage"] = np.nan
        with pytest.raises(nernst.ModelError, match=re.escape('watch=["cable.axial_current"]')):
            simulation["cable.axial_current"]


def test_errors_and_warnings_are_those_of_the_command_line():
    model = nernst.load(config("cable/hh-patch"), plugins=[FAULTY])
    for name, value in [("temprature", "6 degC"), ("dt", "5 mV"), ("components.cable.integrator", "bfd2")]:
        with pytest.raises(nernst.ModelError) as raised:
            model.run({name: value})
        told = conftest.nernst("run", config("cable/hh-patch"), "--set", f"{name}={value}", status=2).stderr
        assert told == f"error: {raised.value}\n"
    with pytest.raises(nernst.RunError, match="component `channels` at t = 1"):
        model.run({"components.channels.mechanisms": ["hh", {"use": "faulty", "fault": "panic"}]})
    with pytest.raises(nernst.ModelError, match='dt = "1 mV"'):
        nernst.Model(LEAK | {"schedule": {"dt": "1 mV", "until": "1 ms"}}).check()
    with pytest.warns(RuntimeWarning, match="no fields are written"):
        model.run({"output.fields": "cable.voltage", "output.times": "1 s"})


def test_another_thread_runs_meanwhile_and_ctrl_c_leaves_a_checkpoint():
    def interrupt():
        # The table grows only while the run is stepping.
        while not Path("out/probes.csv").exists() or Path("out/probes.csv").stat().st_size < 1000:
            threading.Event().wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    # A process that was started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        nernst.example("cable/squid-axon").run(t_end="100 s", out="out")
    reached = summary("out")["time"]["value"]
    conftest.nernst("resume", "out", "--stop-at", f"{reached + 1} ms")
    assert summary("out")["time"]["value"] == pytest.approx(reached + 1)


def test_the_gil_is_free_within_a_step():
    slow = {"components.drive.dt": "0.5 ns", "schedule.dt": "1 ms", "schedule.until": "1 ms"}
    simulation, turns = nernst.Model(LEAK).start(slow), 0
    stepping = threading.Thread(target=simulation.finish)
    stepping.start()
    while stepping.is_alive():
        turns += 1
        stepping.join(0.001)
    assert turns > 20, "its one window has two million steps"


def test_a_notebook_shows_the_plots(page):
    model = nernst.example("cable/hh-patch")
    one, other = model.run(), model.run(temperature="16 degC")
    page.set_content(one._repr_html_() + nernst.compare(one, other)._repr_html_())
    for frame, count in zip(page.locator("iframe").all(), (1, 2), strict=True):
        expect(frame.content_frame.locator("[data-series^=v]")).to_have_count(count)


def test_the_examples_find_what_they_look_for(capsys, monkeypatch):
    examples = ROOT / "host/python/examples"
    monkeypatch.syspath_prepend(examples)
    assert runpy.run_path(examples / "fit_conductance.py")["fit"].x[0] == pytest.approx(30, rel=0.01)
    curve = runpy.run_path(examples / "strength_duration.py")
    assert (np.diff(curve["currents"]) <= 0).all() and Path("strength-duration.png").exists()
    least = curve["threshold"](0.5)
    for share, spikes in [(0.99, 0), (1.01, 1)]:
        result = nernst.example("cable/squid-axon").run(dx="200 um", dt="5 us", stimulus_current=(share * least, "uA"))
        assert result.measures["spike_count"] == spikes
