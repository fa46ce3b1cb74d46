"""How the benchmark command keeps its table. Measuring is too slow to do here."""

import sys

from conftest import ROOT

sys.path.insert(0, str(ROOT / "tests/bench"))
import bench  # noqa: E402
import figures  # noqa: E402

TEXT = figures.PAGE.read_text()


def test_the_page_is_as_the_command_would_write_it():
    page = figures.Page(TEXT)
    assert list(page.rows) == list(bench.PARTS) and page.text() == TEXT
    assert all(figures.judged(result, target) == target for rows in page.rows.values() for *_, result, target in rows)


def test_a_part_replaces_its_own_rows_and_keeps_their_targets():
    page = figures.Page(TEXT)
    workload, _, beside, *_ = page.rows["cables"][0]
    page.replace("cables", [figures.faster(workload, 2, beside, 3), figures.longer("new", 0.02, "old", 0.01)], "Abacus")
    added = [line for line in page.text().splitlines() if line not in TEXT.splitlines()]
    assert added[:2] == [
        f"| cables | {workload} | 2 s | {beside} | 3 s | 1.50 times as fast | ≥ 4, **missed** |",
        "| cables | new | 20 ms | old | 10 ms | 2.00 times as long | |",
    ]
    reread = figures.Page(page.text())
    assert reread.machines["cables"] == "Abacus" != reread.machines["pnp"]
    assert reread.rows | {"cables": []} == figures.Page(TEXT).rows | {"cables": []}
