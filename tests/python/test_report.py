"""report.html, opened as a file."""

import re

import meshio
import numpy as np
import pandas as pd
import pytest
from conftest import config, exported, nernst, run, summary
from playwright.sync_api import expect

MARKUP = "</script><img src=x onerror=\"document.title='ran'\"><b>bold</b>"


def show(page, path):
    page.goto(path.absolute().as_uri())
    return page


def test_a_report_shows_the_run_and_what_produced_it(page):
    out = run(config("cable/squid-axon"), "out", "temperature=10 degC")
    show(page, out / "report.html")
    facts = summary(out)
    expect(page.locator("[data-measure=peak]")).to_contain_text(f"{facts['measures']['peak']['value']:.6g} mV")
    expect(page.get_by_role("img", name="v1, v2, outside")).to_contain_text("time (ms)")
    expect(page.get_by_role("img", name="The coupling graph")).to_contain_text("membrane on axon")
    expect(page.get_by_role("row", name="schedule.windows")).to_contain_text("5000")
    for text in ("temperature=10 degC", facts["nernst"], facts["plugins"][0]["sha256"]):
        expect(page.locator("#provenance")).to_contain_text(text)

    # The ridge of the space-time map moves at the measured velocity.
    chart = pd.read_csv(exported(page, "in space and time"))
    ridge = chart.loc[chart.groupby("distance (um)")["cable.voltage (mV)"].idxmax()].iloc[30:-30]
    velocity = np.polyfit(ridge["time (ms)"], ridge["distance (um)"], 1)[0] / 1000
    assert velocity == pytest.approx(facts["measures"]["conduction_velocity"]["value"], rel=0.01)
    assert exported(page, "v1, v2", "PNG").read_bytes().startswith(b"\x89PNG")
    assert "time (ms)" in exported(page, "v1, v2", "SVG").read_text()


def test_drawing_a_report_changes_no_result():
    model, adaptive = config("cable/squid-axon"), ["dx=1 mm", "t_end=2 ms", "schedule.tolerance=1e-3"]
    plain = run(model, "plain", *adaptive, more=["--no-report"])
    drawn = run(
        model, "drawn", *adaptive, "output.preview=channels.hh.m, cable.axial_current", "output.preview_frames=77"
    )
    assert (plain / "probes.csv").read_bytes() == (drawn / "probes.csv").read_bytes()
    assert not (plain / "report.html").exists()


def test_a_long_run_stays_small_and_keeps_every_spike(page):
    sets = ["dx=2 mm", "dt=20 us", "t_end=10 s", "stimulus_count=500", "interval=20 ms", "stimulus_current=30 uA"]
    out = run(config("cable/squid-axon"), "out", *sets)
    assert summary(out)["measures"]["spike_count"]["value"] == 500
    assert (out / "report.html").stat().st_size < 1e6 < (out / "probes.csv").stat().st_size / 30
    shown = pd.read_csv(exported(show(page, out / "report.html"), "v1, v2")).query("series == 'v2'")["value (mV)"]
    assert (np.diff((shown > 0).astype(int)) == 1).sum() == 500
    rows = pd.read_csv(exported(page, "in space and time")).groupby("time (ms)")["cable.voltage (mV)"].median()
    assert (rows.iloc[1:] > 0).all(), "each row of the map spans a spike"


@pytest.mark.parametrize(
    ("model", "sets", "field"),
    [
        ("cable/reconstructed-neuron", ["duration=10 ms"], "cable.voltage"),
        ("electrodiffusion/pnp-axon", ["cells=20", "t_end=20 us"], "tissue."),
        ("electrodiffusion/pnp-axon", ["cells=20", "t_end=20 us", "geometry=extruded"], "tissue."),
        ("surfaces/phase-separation", ["shape=sphere", "t_end=0.05 s"], "phase.c"),
    ],
)
def test_trees_meshes_and_surfaces_are_drawn(page, model, sets, field):
    show(page, run(config(model), "out", *sets) / "report.html")
    stills = page.locator(".stills canvas")
    expect(stills.first).to_have_accessible_name(re.compile(f"^{field}"))
    coloured = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width - 80, canvas.height);
        return data.filter((red, k) => k % 4 === 0 && Math.abs(red - data[k + 2]) > 25).length; }"""
    page.wait_for_function(f"({coloured})(document.querySelector('.stills canvas')) > 300")


def test_a_large_mesh_is_thinned_and_keeps_its_outline(page):
    out = run(
        config("bench/pnp"),
        "out",
        "coarseness=0.6",
        "output.fields=salt.potential",
        "output.times=0 ms",
        more=["--stop-at", "0 ms"],
    )
    whole = meshio.read(out / "fields/bath-00000.vtu").points
    drawn = pd.read_csv(exported(show(page, out / "report.html"), "salt.")).iloc[:, :3]
    assert 10_000 < len(drawn) <= 30_000 < len(whole)
    assert np.ptp(drawn.to_numpy(), axis=0) == pytest.approx(np.ptp(whole, axis=0), rel=0.1)


def test_runs_are_laid_over_each_other_and_redrawn(page, folder):
    warm, cold = run(config("cable/squid-axon"), "warm"), run(config("cable/squid-axon"), "cold", "temperature=6 degC")
    assert nernst("report", warm, cold).stdout.strip() == "comparison.html"
    show(page, folder / "comparison.html")
    for name in ("v1 · warm", "v1 · cold"):
        expect(page.locator(f"[data-series='{name}']")).to_be_visible()
    expect(page.get_by_role("row", name="temperature")).to_have_text("temperature18.5 degC6 degC")

    drawn = (warm / "report.html").read_bytes()
    (warm / "report.html").unlink()
    nernst("report", warm)
    assert (warm / "report.html").read_bytes() == drawn
    (folder / "mine.html").write_text("<p>Mine</p>")
    assert "would be lost" in nernst("report", warm, "--out", "mine.html", status=2).stderr
    assert "not the folder of a run" in nernst("report", ".", status=2).stderr


def test_markup_in_a_title_stays_text(page):
    show(page, run(config("cable/hh-patch"), "out", f"title={MARKUP}") / "report.html")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert page.locator("img, b").count() == 0 and page.title() == f"{MARKUP} · nernst"


def test_a_sweep_plots_measures_against_parameters(page, folder):
    varied = ["--vary", "temperature=6..18 degC:4", "--vary", "radius=100,200,-1 um", "--set", "dx=0.5 mm"]
    nernst("sweep", config("cable/squid-axon"), *varied, "--out", "out", status=1)
    show(page, folder / "out/report.html")
    plotted, table = pd.read_csv(exported(page, "conduction_velocity")).dropna(), pd.read_csv("out/sweep.csv")
    assert sorted(plotted["conduction_velocity (m/s)"]) == sorted(table["conduction_velocity (m/s)"].dropna())
    assert len(plotted) == 8
    expect(page.locator("#failures")).to_contain_text("must be positive")
