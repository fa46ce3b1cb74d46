"""The JSON Schema of the model file, under a real validator."""

import json
import subprocess
from pathlib import Path

import pytest
import tomllib
from conftest import ROOT, nernst
from jsonschema import Draft7Validator

SCHEMA = json.loads((ROOT / "docs/model.schema.json").read_text())
MODEL = """
title = "Right"
parameters.radius = { value = "1 um", help = "Of the axon." }
domains.axon = { shape = "cylinder", length = "1 mm", radius = "radius", dx = "50 um", regions.end = [{ to = "1 um" }] }
schedule = { scheme = "gauss-seidel", dt = "10 us", until = "1 ms", accelerator = { use = "iqn-ils", reuse = 2 } }
probes.v = { field = "cable.voltage", reduce = "max" }
set."schedule.dt" = "20 us"
when.radius."1 um".output.every = "0.1 ms"

[components.channels]
plugin = "membrane"
domain = "axon"
mechanisms = ["leak", { use = "hh", gna = "100 mS/cm^2", region = "end" }]
inputs.voltage = "cable.voltage"

[components.cable]
plugin = "cable"
domain = "axon"
resistivity = "90 ohm*cm"
integrator = "bdf2"
inputs.membrane_current = "channels.current"
"""


def faults(text, schema=SCHEMA):
    return [f"{error.json_path}: {error.message}" for error in Draft7Validator(schema).iter_errors(tomllib.loads(text))]


def test_every_shipped_model_and_part_is_valid():
    Draft7Validator.check_schema(SCHEMA)
    files = [*ROOT.glob("configs/**/*.toml"), *ROOT.glob("host/cli/src/**/*.toml")]
    found = {str(file): faults(file.read_text()) for file in files}
    assert len(found) > 50 and {file: messages for file, messages in found.items() if messages} == {}


def test_the_model_that_is_then_misspelt_is_valid():
    Path("model.toml").write_text(MODEL)
    nernst("check", "model.toml")
    assert faults(MODEL) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        *[(f"{key} =", f"{key}x =") for key in ("title", "help", "length", "to", "until", "reduce", "every")],
        *[(f"{key} =", f"{key}x =") for key in ("resistivity", "gna", "region", "reuse")],
        *[(f'"{name}"', f'"{name}x"') for name in ("membrane", "leak", "hh", "bdf2", "iqn-ils", "gauss-seidel")],
    ],
)
def test_a_misspelling_is_refused_as_the_host_refuses_it(right, wrong):
    Path("model.toml").write_text(MODEL.replace(right, wrong))
    nernst("check", "model.toml", status=2)
    assert faults(MODEL.replace(right, wrong))


@pytest.mark.parametrize("kind", sorted(path.parent.name for path in ROOT.glob("sdk/templates/*/model.toml")))
def test_the_model_of_a_template_is_valid_with_and_without_its_library(kind):
    nernst("new", kind, "mine", "--lang", "c")
    subprocess.run(["make", "-s", "-C", "mine"], check=True)
    text = Path("mine/model.toml").read_text()
    assert faults(text) == []
    unloaded = "\n".join(line for line in text.splitlines() if not line.startswith("libraries"))
    assert faults(unloaded)
    assert faults(unloaded, json.loads(nernst("schema", "--plugin", "mine/libmine.so").stdout)) == []
