"""Results of earlier formats open whole and render. The samples come from their releases: never regenerate them."""

import json
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

from reports.findings import answer
from reports.results import load_results

SAYS = {
    1: {
        "run": "9,890",
        "compare": "on the same 3 futures, 9,820",
        "stress": "from day 0 costs 1,070",
        "sweep": "In simulation the cost is lowest at demand.quantity (scale) = 1, 8,760",
        "fit-demand": "298 units",
        "fit-warranty": "1.85",
    },
    2: {"run": "19,400", "compare": "Stay with the case", "improve": "Change nothing"},
}


@pytest.mark.parametrize(
    ("version", "kind", "words"), [(version, *said) for version, says in SAYS.items() for said in says.items()]
)
def test_results_of_earlier_formats_open_whole_and_render(version, kind, words, tmp_path):
    with ZipFile(Path(__file__).with_name(f"format_{version}_studies.zip")) as samples:
        samples.extractall(tmp_path, [name for name in samples.namelist() if name.startswith(f"{kind}/")])
    old, new = tmp_path / kind, tmp_path / "again"
    results, summary = load_results(old), json.loads((old / "summary.json").read_text("utf-8"))
    assert results.summary == {key: value for key, value in summary.items() if key != "contents"}
    assert set(results.tables) == {path.stem for path in old.glob("*.csv")}
    assert (results.case is None) == (not (old / "case").exists())

    page = (results.save(new) / "report.html").read_text("utf-8")
    assert "<svg" in page
    assert words in " ".join(answer(results))
    assert load_results(new).summary["format"] == version
    for name in results.tables:
        pd.testing.assert_frame_equal(pd.read_csv(new / f"{name}.csv"), pd.read_csv(old / f"{name}.csv"))
