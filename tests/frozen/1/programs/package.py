"""Uses every public name of the Python package of release 1. It runs in a copy of the folder `stored`."""

from pathlib import Path

import nernst
import numpy as np
import pytest
import xarray

stored = nernst.Result(folder="finished")
assert stored.summary["status"] == "finished" and stored.folder == Path("finished").absolute()
assert stored.measures["peak"] == stored.traces["v"].max() and stored.time[-1] == 3
assert stored.units["v"] == stored.units["cable.voltage"] == "mV"
assert stored.fields["cable.voltage"][0, -1] == stored.to_xarray().v.sel(time=1)
assert stored.to_xarray(domain="axon")["cable.voltage"].equals(
    xarray.open_zarr("finished/fields/axon.zarr")["cable.voltage"].load()
)

model = nernst.load(path="model.toml", plugins=[])
assert model.parameters == {"temperature": "6.3 degC"} and model.fields["cable.voltage"] == "mV"
assert "cable" in model.check()
same = model.run(out="same", overwrite=True, threads=1)
assert np.allclose(same.traces["v"], stored.traces["v"], rtol=1e-6)
warm = model.run(temperature=(20, "degC"))
assert warm.measures == model.changed({"temperature": "20 degC"}).run({"schedule.dt": "0.1 ms"}).measures
assert warm.measures["peak"] < same.measures["peak"]

assert isinstance(stored.report(), nernst.Report) and "<iframe" in stored._repr_html_()
nernst.compare(stored, warm).save(path="both.html")
assert "A short axon" in Path("both.html").read_text()

with model.start(watch=["channels.hh.m"], out="stepped", overwrite=False, threads=1) as simulation:
    assert isinstance(simulation, nernst.Simulation) and (simulation.time, simulation.until) == (0, 3)
    simulation.advance_to(time="1 ms")
    simulation["cable.voltage"] = "-0.07 V"
    assert np.allclose(simulation["cable.voltage"], -70) and simulation.unit(field="cable.voltage") == "mV"
    assert simulation.positions(field="channels.hh.m")[:, 0].max() == pytest.approx(1000)
    simulation.advance(duration=0.5)
    assert not simulation.finished and simulation.stop().time[-1] == 1.5
assert model.start().finish().measures == same.measures

growth = {"plugin": "ode", "states": {"y": {"initial": 1, "rate": "y^2 / ms"}}}
schedule, probes = {"dt": "0.1 ms", "until": "9 ms"}, {"y": {"field": "growth.y"}}
with pytest.raises(nernst.RunError):
    nernst.Model(source={"components": {"growth": growth}, "schedule": schedule, "probes": probes}).run()
with pytest.raises(nernst.ModelError):
    nernst.example(name="cable/hh-patch").run(temperature="1 mV")
assert issubclass(nernst.ModelError, ValueError) and issubclass(nernst.RunError, RuntimeError)
assert nernst.convert(quantity="2 mm", unit="um") == 2000 and nernst.__version__
