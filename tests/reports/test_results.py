import csv
import errno
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports.results import Results, check_destination, load_results
from scenarios.errors import InputError, TwinError
from scenarios.loading import fingerprint, load_case
from tests.reports import illustrative
from tests.reports.illustrative import AWKWARD, Shape

PLAN = illustrative.plan(Shape(names=AWKWARD, periods=2))
RUN = illustrative.run(Shape(futures=2, periods=2))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changed(results, **summary):
    return replace(results, summary=results.summary | summary)


def test_results_load_back_unchanged(tmp_path):
    loaded = load_results(PLAN.save(tmp_path / "new" / "out", report=False))
    assert loaded.summary == PLAN.summary
    assert list(loaded.tables) == list(PLAN.tables)
    for name, table in PLAN.tables.items():
        pd.testing.assert_frame_equal(loaded[name], table, check_exact=True)


@given(st.lists(st.text("=+-@'\t\r\n\",; NAnul007é深", max_size=6) | st.sampled_from(["NA", "nan", "1e5"]), min_size=1))
def test_any_name_survives_and_none_is_a_formula(tmp_path_factory, names):
    table = pd.DataFrame({"=name": names, "cost": -1.5})
    folder = Results(PLAN.summary, {"names": table}).save(tmp_path_factory.mktemp("out"), report=False)
    assert load_results(folder)["names"].to_dict("list") == table.to_dict("list")
    with (folder / "names.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert not any(row[0].startswith(("=", "+", "-", "@", "\t", "\r")) for row in rows)
    assert {row[1] for row in rows[1:]} == {"-1.5"}


def test_blanks_and_empty_tables_keep_their_types(tmp_path):
    gaps = pd.DataFrame({"flag": [True, None], "count": pd.array([None, 2]), "amount": [0.1 + 0.2, np.nan]})
    tables = {"gaps": gaps, "none": pd.DataFrame(columns=["site", "cost"]), "bare": pd.DataFrame()}
    loaded = load_results(Results(PLAN.summary, tables).save(tmp_path, report=False))
    pd.testing.assert_frame_equal(loaded["gaps"], gaps.astype({"flag": "boolean"}), check_exact=True)
    assert list(loaded["none"]) == ["site", "cost"] and loaded["none"].empty and loaded["bare"].empty


def test_the_summary_is_strict_json(tmp_path):
    changed(PLAN, gap=np.nan, lower_bound=-np.inf, seed=np.int64(3)).save(tmp_path, report=False)
    saved = json.loads((tmp_path / "summary.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (saved["gap"], saved["lower_bound"], saved["seed"]) == (None, None, 3)


def test_the_case_is_saved_beside_the_results(tmp_path):
    case = load_case("demo")
    replace(PLAN, case=case).save(tmp_path, report=False)
    assert fingerprint(load_results(tmp_path).case) == fingerprint(case)


@pytest.mark.parametrize("difference", [{"seed": 2}, {"fingerprint": "other"}, {"kind": "plan"}])
def test_different_results_are_replaced_only_on_request(tmp_path, difference):
    before = contents(RUN.save(tmp_path, report=False))
    with pytest.raises(InputError, match="--out.*--overwrite"):
        check_destination(tmp_path, {"kind": "run"} | difference)
    with pytest.raises(InputError, match="--out.*--overwrite"):
        changed(RUN, **difference).save(tmp_path, report=False)
    assert contents(tmp_path) == before
    changed(RUN, **difference).save(tmp_path, report=False, overwrite=True)
    assert difference.items() <= load_results(tmp_path).summary.items()


def test_stale_tables_go_and_other_files_stay(tmp_path):
    mine = [tmp_path / "notes.csv", tmp_path / "figures" / "mine.png", tmp_path / ".checkpoints" / "a.task"]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    RUN.save(tmp_path, report=False)
    PLAN.save(tmp_path, report=False, overwrite=True)
    expected = {Path(f"{name}.csv") for name in PLAN.tables} | {path.relative_to(tmp_path) for path in mine}
    assert set(contents(tmp_path)) == expected | {Path("summary.json")}


@pytest.mark.parametrize("name", ["places.csv", "report.html", "summary.json", "case/case.yaml"])
def test_a_users_file_with_one_of_our_names_is_kept(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--out"):
        check_destination(tmp_path, PLAN.summary)
    with pytest.raises(InputError, match="--out"):
        replace(PLAN, case=load_case("demo")).save(tmp_path)
    assert contents(tmp_path) == {Path(name): b"mine"}


def test_a_file_is_no_destination(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        check_destination(tmp_path / "file" / "out", PLAN.summary)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    before = contents(RUN.save(tmp_path, report=False))

    def full(*args, **kwargs):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(TwinError, match="No space left"):
        PLAN.save(tmp_path, report=False, overwrite=True)
    assert contents(tmp_path) == before


def test_a_disk_that_fills_during_the_report_says_that_the_numbers_are_new(tmp_path, monkeypatch):
    def full(*args):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    RUN.save(tmp_path, report=False)
    monkeypatch.setattr("reports.page._html", full)
    with pytest.raises(TwinError, match="results are saved .* report is not: No space left.*twin report") as raised:
        PLAN.save(tmp_path, overwrite=True)
    assert "unchanged" not in str(raised.value)
    assert load_results(tmp_path).summary["kind"] == "plan"


def test_a_save_that_cannot_be_undone_at_once_says_so(tmp_path, monkeypatch):
    before, rename, done = contents(RUN.save(tmp_path, report=False)), Path.replace, []

    def failing(source, target):
        done.extend([source] * (tmp_path / ".saving" / "moves.json").exists())
        if len(done) > 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(TwinError, match="next command on this folder puts them back"):
        patch.setattr(Path, "replace", failing)
        PLAN.save(tmp_path, report=False, overwrite=True)
    load_results(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["case/sites.csv", "case/backlog.csv", "improved/case.yaml"])
def test_an_edited_case_is_never_lost(tmp_path, name):
    results = replace(changed(PLAN), case=load_case("starter"), improved=load_case("starter"))
    path = results.save(tmp_path, report=False) / name
    mine = path.read_text() + "# Ask Ann\n" if path.exists() else "market,product,quantity\nBerlin,Filter,4\n"
    path.write_text(mine)
    assert name in load_results(tmp_path).summary["warnings"][-1]
    with pytest.raises(InputError, match=f"{name} was edited"):
        check_destination(tmp_path, results.summary)
    with pytest.raises(InputError, match=f"{name} was edited"):
        results.save(tmp_path, report=False)
    assert path.read_text() == mine

    results.save(tmp_path, report=False, overwrite=True)
    assert '-edited"' in results.summary["warnings"][-1]
    assert fingerprint(load_case(path.parent)) == fingerprint(results.case)
    results.save(tmp_path, report=False)
    assert (tmp_path / name.replace("/", "-edited/")).read_text() == mine


def test_in_older_results_an_edit_is_told_by_its_time(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "old", copy_function=shutil.copy)
    summary = load_results(folder).summary
    check_destination(folder, summary)
    os.utime(folder / "case" / "lanes.csv", (time.time() + 600,) * 2)
    with pytest.raises(InputError, match="case/lanes.csv was edited"):
        check_destination(folder, summary)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", [0, 1, 2, 9, 16, 19, 20])
def test_a_save_that_stops_at_any_move_loses_nothing(tmp_path, monkeypatch, moves, killed):
    before, rename, done = contents(RUN.save(tmp_path, report=False)), Path.replace, []

    def stopping(source, target):
        done.append(source)
        if len(done) == moves + 1 or (killed and len(done) > moves):  # A killed process cannot tidy up either.
            raise KeyboardInterrupt
        return rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stopping)
        PLAN.save(tmp_path, report=False, overwrite=True)
    assert load_results(tmp_path).summary["kind"] == "run"
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda summary: summary.update(format=4), "format 4.*Upgrade"),
        (lambda summary: summary["contents"]["files"].append("../notes.txt"), "damaged"),
        (lambda summary: summary["contents"]["tables"].update(lost={"a": "text"}), "lost.csv"),
        (lambda summary: summary["contents"]["tables"]["places"].update(height="number"), '"height" is missing'),
        (lambda summary: summary.clear(), "not a summary"),
    ],
)
def test_unreadable_results_say_why(tmp_path, edit, message):
    path = PLAN.save(tmp_path, report=False) / "summary.json"
    summary = json.loads(path.read_text("utf-8"))
    edit(summary)
    path.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=message):
        load_results(tmp_path)


def test_results_show_as_text_and_in_a_notebook():
    assert "The plan costs $86 million" in repr(PLAN)
    assert "&lt;script&gt;" in PLAN._repr_html_() and "<script>" not in PLAN._repr_html_()
    with pytest.raises(KeyError, match='Did you mean "places"'):
        PLAN["place"]


def test_results_import_no_drawing_library():
    code = "import sys, reports.results; sys.exit(bool({'matplotlib', 'seaborn', 'jinja2'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_results_of_format_1_stay_readable(tmp_path):
    """Ten units at 3 to make and 2 to ship, from a plant that costs 100. Never regenerate this sample."""
    results = load_results(Path(__file__).parent / "format_1")
    assert results.summary["total_cost"] == 150 == results["plan_costs"].cost.sum()
    assert results["plan_flows"][["from", "to", "product", "quantity"]].values.tolist() == [["007", "NA", "=x", 10]]
    assert results.case.tables["products"]["product"].tolist() == ["=x"]
    assert "The plan costs €150" in (results.save(tmp_path) / "report.html").read_text("utf-8")
