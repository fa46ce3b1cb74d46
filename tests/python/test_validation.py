"""The validation command, and that its table leaves no model out. The whole of it is too slow to run here."""

import re
import subprocess
import sys

import pytest
from conftest import NERNST, ROOT

sys.path.insert(0, str(ROOT / "tests/validation"))
import references  # noqa: E402
import validate  # noqa: E402


def test_every_shipped_model_has_a_reference_and_its_rows():
    known = references.read()
    assert {reference.model for reference in known.values()} == set(validate.shipped(NERNST))
    assert all(reference.expectations for reference in known.values())

    def before_obtained(table):
        return [row.rsplit("|", 2)[0] for row in table.splitlines()]

    page = validate.PAGE.read_text()
    blank = validate.table([validate.compare(reference, {}) for reference in known.values()])
    assert before_obtained(page[page.index(validate.HEADING) :]) == before_obtained(blank), "run tests/validation/run"
    assert "fails" not in page.partition(validate.HEADING)[2]


@pytest.mark.parametrize(
    ("written", "unit", "inside", "outside"),
    [
        ("3", "1", 3, 3.001),
        ("-40 mV ± 0.5", "mV", -40.4, -39.4),
        ("-40 mV ± 0.5 %", "mV", -40.19, -40.21),
        ("2 % ± 0.1", "%", 2.09, 2.11),
        ("2 ± 1 %", "1", 1.99, 1.97),
        ("< 1e-6", "1", 1e-7, 2e-6),
        ("> 0 pN", "pN", 1, -1),
    ],
)
def test_an_expectation_bounds_the_value_and_fixes_its_unit(written, unit, inside, outside):
    expected = references.Expectation.parse(written)
    assert expected.is_met(inside, unit)
    assert not any(expected.is_met(*found) for found in [(outside, unit), (inside, "kg"), (None, unit)])


def test_the_command_runs_and_resumes_a_model():
    command = [ROOT / "tests/validation/run", "--binary", NERNST, "--only", "tissue/terzaghi", "--resume"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert re.search(r"`p_base` \| 3.86156 kPa ± 0.3 % \| 3.8\d+ kPa \|", printed)


def test_a_value_out_of_tolerance_and_a_failed_run_are_faults():
    wrong = {"p_base": references.Expectation.parse("3.9 kPa ± 0.3 %")}
    for overrides, phrase in [([], "p_base is 3.8"), (["unknown=1"], "no parameter")]:
        reference = references.Reference("tissue/terzaghi", "", wrong, overrides)
        outcome = validate.validate(NERNST, ROOT / "configs", False, reference)
        assert phrase in outcome.faults[0] and "fails" in outcome.rows[0]
