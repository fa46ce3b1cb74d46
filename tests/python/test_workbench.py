"""The workbench, used as a newcomer would."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import FAULTY, config, exported, nernst, run, serving, summary
from playwright.sync_api import expect

SQUID = "A spike travels along the squid's giant axon"


@pytest.fixture
def bench(page):
    with serving() as address:
        page.goto(address)
        yield page
        page.close()


def finished(page, number):
    expect(page.get_by_role("button", name=re.compile(f"^{number}: "), pressed=True)).to_be_visible()
    expect(page.get_by_role("status").first).to_contain_text("finished")


@pytest.fixture
def squid(bench):
    bench.get_by_role("button", name=SQUID).click()
    finished(bench, 1)
    return bench


def enter(page, label, value):
    page.get_by_label(label, exact=True).first.fill(value)
    page.keyboard.press("Enter")


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def measure(page, name):
    return float(page.locator(f"[data-measure={name}] dd").inner_text().split()[0].replace("−", "-"))


def drag(page, electrode, share):
    handle, track = page.get_by_role("slider", name=electrode).bounding_box(), page.locator(".track").bounding_box()
    page.mouse.move(handle["x"] + handle["width"] / 2, handle["y"] + 8)
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], handle["y"] + 8, steps=4)
    page.mouse.up()


def test_changing_the_temperature_and_overlaying_the_two_runs(squid):
    warm = measure(squid, "conduction_velocity")
    enter(squid, "temperature", "6.3 degC")
    finished(squid, 2)
    expected = summary(run(config("cable/squid-axon"), "cold", "temperature=6.3 degC"))["measures"]
    assert measure(squid, "conduction_velocity") == pytest.approx(expected["conduction_velocity"]["value"], rel=1e-5)
    assert measure(squid, "conduction_velocity") < 0.8 * warm

    squid.get_by_label("Overlay 1: as written").check()
    expect(squid.locator("[data-series^='v2 · ']")).to_have_count(2)
    lines = pd.read_csv(exported(squid, "v1, v2"))
    peaks = lines.loc[lines.groupby("series")["value (mV)"].idxmax()].set_index("series")["time (ms)"]
    assert peaks["v2 · 2: temperature = 6.3 degC"] > peaks["v2 · 1: as written"] + 0.5


def test_spikes_from_two_electrodes_collide(squid):
    squid.get_by_role("button", name="+ Stimulating electrode").click()
    finished(squid, 2)
    drag(squid, "anode 2", 1)
    finished(squid, 3)
    expect(squid.get_by_role("slider", name="anode 2")).to_have_attribute("aria-valuetext", "6 cm")
    squid.get_by_role("button", name="+ Recording electrode").click()
    finished(squid, 4)
    squid.get_by_role("slider", name="probe_1").press("PageUp")
    finished(squid, 5)
    expect(squid.get_by_role("slider", name="probe_1")).to_have_attribute("aria-valuetext", "3.5 cm")
    expect(squid.locator("[data-series=probe_1]")).to_be_visible()

    tab(squid, "Fields")
    chart = pd.read_csv(exported(squid, "in space and time")).pivot(index="time (ms)", columns="distance (um)")
    firing = (chart.to_numpy() > -20).astype(int)
    assert ((np.diff(firing, axis=0) == 1).sum(axis=0) == 1).all(), "every place fires once: the spikes cancel"
    arrivals = firing.argmax(axis=0)
    assert arrivals[64] == arrivals.max() > 5 * max(arrivals[0], arrivals[-1])


def test_pausing_and_resuming_gives_the_unbroken_result(squid):
    enter(squid, "t_end", "100 ms")
    expect(squid.get_by_role("status").first).to_contain_text(re.compile(r"running at (?!0 )"))
    squid.get_by_role("button", name="Pause").click()
    expect(squid.get_by_role("status").first).to_contain_text("paused")
    reached = pd.read_csv(exported(squid, "v1, v2"))["time (ms)"].max()
    assert 0 < reached < 100
    squid.get_by_role("button", name="Resume").click()
    finished(squid, 2)
    with squid.expect_download() as download:
        squid.get_by_role("button", name="All data").click()
    whole = run(config("cable/squid-axon"), "whole", "t_end=100 ms")
    assert download.value.path().read_bytes() == (whole / "probes.csv").read_bytes()

    enter(squid, "t_end", "1000 s")
    squid.get_by_role("button", name="Stop").click()
    expect(squid.get_by_role("status").first).to_contain_text("stopped")


def test_a_wrong_unit_is_explained_in_place(squid):
    enter(squid, "radius", "5 mV")
    cause = "`radius` needs a length, such as um, but this is a voltage"
    expect(squid.get_by_label("radius", exact=True)).to_have_accessible_description(cause)
    expect(squid.get_by_label("radius", exact=True)).to_have_value("5 mV")
    squid.get_by_role("button", name="Reset radius").click()
    finished(squid, 2)
    expect(squid.locator(".error")).to_have_count(0)

    tab(squid, "TOML")
    text = squid.get_by_label("The model's TOML")
    text.fill(text.input_value().replace('at = "x1" }', 'at = "3 ms" }', 1))
    expect(text).to_have_accessible_description("`at` needs a length, such as um, but this is a time")
    expect(squid.get_by_role("alert")).to_contain_text("squid-axon.toml:6:")


def test_phase_separation_plays_back_on_a_sphere(bench):
    bench.get_by_label("Search").fill("phase sep")
    bench.get_by_role("button", name="Phase separation on a rigid surface").click()
    bench.get_by_label("shape", exact=True).first.select_option("sphere")
    finished(bench, 2)
    tab(bench, "Fields")
    bench.get_by_label("Field", exact=True).select_option("phase.c")
    bench.get_by_role("slider", name="Time").press("Home")
    sphere = bench.get_by_role("img", name=re.compile("^phase.c at [\\d.]+ m?s$"))
    before, picture = pd.read_csv(exported(bench, "phase.c at 0 ")), sphere.screenshot()
    bench.get_by_role("button", name="Play").click()
    expect(sphere).to_have_accessible_name("phase.c at 1000 ms")
    after = pd.read_csv(exported(bench, "phase.c at 1000 ms"))
    radii = np.linalg.norm(after.iloc[:, :3], axis=1)
    assert np.ptp(radii) < 0.01 * radii.mean()
    assert after["phase.c"].std() > 3 * before["phase.c"].std()
    assert sphere.screenshot() != picture


def test_a_designed_stimulus_is_previewed_as_it_is_applied(bench):
    Path("load.toml").write_text("""
        [components.load]
        plugin = "waveform"
        unit = "kPa"
        holding = "1 kPa"
        [schedule]
        dt = "0.01 ms"
        until = "10 ms"
        [probes]
        load = "load.value"
    """)
    bench.reload()
    bench.get_by_role("button", name="load.toml").click()
    tab(bench, "Stimulus")
    for number, shape in enumerate(["Rectangular", "Ramp", "Exponential"], 2):
        bench.get_by_role("button", name=f"+ {shape}").click()
        finished(bench, number)
    enter(bench, "tau", "400 us")
    finished(bench, 5)
    preview, applied = pd.read_csv(exported(bench, "Preview")), pd.read_csv("runs/load-5/probes.csv")
    for time, level in [(0.5, 2), (1.5, 1), (2.5, 1.5), (4.4, 1 + np.exp(-1))]:
        assert np.interp(time, preview["time (ms)"], preview["level (kPa)"]) == pytest.approx(level)
        assert np.interp(time, applied["time (ms)"], applied["load (kPa)"]) == pytest.approx(level)


def test_variables_are_read_and_plotted_against_each_other(squid):
    tab(squid, "Fields")
    squid.get_by_role("slider", name="Place").fill("0")
    squid.get_by_role("slider", name="Time").fill("0")
    values = squid.locator(".values")
    expect(values).to_contain_text("Every variable at 0 cm and 0 ms")
    expect(values).to_contain_text("cable.voltage−60.315 mV")
    gate = float(re.search(r"channels\.hh\.h\s+([\d.]+)", values.inner_text())[1])

    tab(squid, "Plot")
    squid.get_by_label("Vertical").select_option("channels.hh.h")
    squid.get_by_label("Horizontal").select_option("cable.voltage")
    loop = pd.read_csv(exported(squid, "channels.hh.h against cable.voltage, at 0 cm"))
    assert loop["channels.hh.h"][0] == pytest.approx(gate, abs=1e-4) and loop["channels.hh.h"].min() < 0.15

    tab(squid, "Channels")
    steady = pd.read_csv(exported(squid, "Steady states")).query("series == 'h'")
    assert np.interp(-60.315, steady["voltage (mV)"], steady["open share"]) == pytest.approx(gate, abs=1e-3)
    warm = pd.read_csv(exported(squid, "Time constants"))["time constant (ms)"].max()
    enter(squid, "temperature", "8.5 degC")
    finished(squid, 2)
    assert pd.read_csv(exported(squid, "Time constants"))["time constant (ms)"].max() == pytest.approx(
        3 * warm, rel=0.01
    )


def test_a_method_and_a_choice_of_records_are_saved_loaded_and_reset(squid):
    tab(squid, "Method")
    squid.get_by_label("cable integrator").select_option("backward-euler")
    finished(squid, 2)
    tab(squid, "Record")
    squid.get_by_role("checkbox", name="g_na").uncheck()
    finished(squid, 3)
    squid.get_by_role("button", name="None").click()
    finished(squid, 4)
    assert "g_na" not in Path("runs/squid-axon-4/probes.csv").read_text()
    assert not Path("runs/squid-axon-4/preview.bin").exists()
    velocity = measure(squid, "conduction_velocity")
    squid.keyboard.press("Control+s")
    squid.keyboard.press("Enter")
    expect(squid.get_by_role("banner")).to_contain_text(re.compile(r"my-squid-axon.toml(?! \(changed)"))
    assert f"{velocity:.5g}"[:-1] in nernst("run", "nernst-examples/cable/my-squid-axon.toml").stdout

    squid.reload()
    squid.get_by_role("button", name="my-squid-axon.toml").click()
    finished(squid, 1)
    assert measure(squid, "conduction_velocity") == velocity
    squid.get_by_role("button", name="Reset", exact=True).click()
    finished(squid, 2)
    assert measure(squid, "conduction_velocity") != velocity
    squid.get_by_label("Overlay runs/squid-axon-2").check()
    expect(squid.locator("[data-series='v1 · runs/squid-axon-2']")).to_be_visible()


def test_a_crash_is_shown_and_a_title_stays_text(page):
    title = "<img src=x onerror=alert(1)><b>bold</b>"
    Path("model.toml").write_text(f"""
        title = "{title}"
        include = "models/cable/hh-patch.toml"
        parameters.fault = "crash"
        components.channels.mechanisms = ["hh", {{ use = "faulty", fault = "fault" }}]
    """)
    nernst("examples", "models")
    with serving("model.toml", "--plugin", FAULTY) as address:
        page.goto(address)
        expect(page.get_by_role("alert")).to_contain_text("the run crashed with signal: 6")
        page.get_by_label("fault", exact=True).first.select_option("none")
        finished(page, 2)
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        assert page.locator("img, b").count() == 0
