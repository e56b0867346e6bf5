"""A table that waits on disk in parts reads, saves and reports as the same table held whole."""

import copy
import errno
import gc
import pickle
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from reports import csv_tables, spool, workbook
from reports.findings import answer
from reports.pages import compose
from reports.results import Results, load_results
from reports.spool import LazyTables, Spool, SpooledTable, joined
from scenarios.errors import TwinError
from tests.twin.cases import hit, line

SUMMARY = {"kind": "run"}
GROWING = ["periods", "breakdown", "ledger", "turnaround", "site_changes", "disruptions", "decisions"]

ROWS = st.tuples(st.integers(-5, 5) | st.floats(-5, 5, width=16), st.sampled_from(["a", "=b", "é", None]))
FRAMES = st.lists(st.lists(ROWS, max_size=4).map(lambda rows: pd.DataFrame(rows, columns=["n", "name"])), min_size=1)


@pytest.fixture(autouse=True, scope="module")
def small_parts():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spool, "_BYTES_IN_MEMORY", 1500)
        patch.setattr(spool, "_PART_FRAMES", 2)
        patch.setattr(csv_tables, "PART_ROWS", 3)
        yield


def spooled(frames):
    table, store = SpooledTable(), Spool()
    for frame in frames:
        table.append(frame, store)
    return table


def concatenated(frames):
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def cells(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


@given(FRAMES, st.integers(0, 5))
def test_it_reads_as_its_frames_concatenated(frames, cut):
    halves = [LazyTables({"t": spooled(frames[: cut + 1])}), *(LazyTables({"t": frame}) for frame in frames[cut + 1 :])]
    tables, expected = joined(halves), concatenated(frames)
    assert tables.rows("t") == len(expected)
    assert all(part.dtypes.equals(expected.dtypes) for part in tables.parts("t"))
    assert cells(tables["t"]) == cells(expected)
    assert tables["t"].index.equals(expected.index)


@given(FRAMES)
def test_it_saves_and_loads_whatever_the_parts(tmp_path_factory, frames):
    whole, parts = (
        Results(SUMMARY, {"t": table}).save(tmp_path_factory.mktemp("out"), report=False)
        for table in (concatenated(frames), spooled(frames))
    )
    assert (parts / "t.csv").read_bytes() == (whole / "t.csv").read_bytes()
    pd.testing.assert_frame_equal(load_results(parts)["t"], load_results(whole)["t"], check_exact=True)
    assert cells(load_results(parts)["t"]) == cells(concatenated(frames))


def test_loaded_results_outlive_their_folder_and_may_replace_it(tmp_path):
    numbers = pd.DataFrame({"n": pd.array([1, 2, 3, 4, None]), "flag": pd.array([True] * 4 + [None])})
    loaded = load_results(Results(SUMMARY, {"t": numbers}).save(tmp_path, report=False))
    loaded.save(tmp_path, report=False)
    (tmp_path / "t.csv").unlink()
    pd.testing.assert_frame_equal(loaded["t"], numbers)


def test_the_report_is_the_same_and_holds_no_growing_table_whole(tmp_path, monkeypatch):
    markets = [{"market": "M", "country": "B"}, {"market": "N", "country": "C"}]
    case = line(
        markets=markets,
        demand=[{"quantity": 300}],
        returns=[{"quantity": 30}],
        more_sites=[{"site": "R", "type": "plant", "opening_cost": 500, "opening_days": 30}],
        more_operations=[{"site": "R", "production_cost": 12}],
        disruptions=[hit("outage", "P", 20, 90)],
        settings={"uncertainty": {}},
    )
    run = copy.deepcopy(twin.run(case, policy="periodic:every=1", replications=5, workers=1))
    monkeypatch.setattr(workbook, "_MOST_ROWS", len(run["ledger"]) - 1)
    # Runs of rows that cut through futures, as those of a saved table do.
    tables = {name: spooled(run[name].iloc[at] for at in np.array_split(run[name].index, 7)) for name in GROWING}
    lazy = replace(run, tables=run.tables | tables)
    assert answer(lazy) == answer(run)
    titles = {chart.name: chart.title for chart in compose(run).charts}
    assert {chart.name: chart.title for chart in compose(lazy).charts} == titles
    assert {"turnaround", "lost-sales", "gap-by-period", "story-cost", "site-changes"} <= set(titles)
    lazy.save(tmp_path)
    assert all(isinstance(lazy.tables.data[name], SpooledTable) for name in GROWING)
    workbook.write_workbook(run, tmp_path / "whole.xlsx")
    ours, whole = (pd.read_excel(tmp_path / f"{n}.xlsx", None, engine="calamine") for n in ("tables", "whole"))
    assert list(ours) == list(whole) and "mean ledger" in ours
    for name in whole:
        pd.testing.assert_frame_equal(ours[name], whole[name], rtol=1e-12)


def test_a_table_can_be_edited_copied_and_shared_by_threads():
    frames = [pd.DataFrame({"n": [number]}) for number in range(40)]
    results = Results({}, {"t": spooled(frames)})
    for other in (copy.deepcopy(results), pickle.loads(pickle.dumps(results))):
        assert other["t"]["n"].tolist() == list(range(40))
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: sum(part["n"].sum() for part in results.tables.parts("t")), range(8))) == {780}
    results["t"]["double"] = 2 * results["t"]["n"]
    assert list(next(results.tables.parts("t"))) == ["n", "double"]


@pytest.mark.skipif(not psutil.POSIX, reason="counts file descriptors")
def test_only_large_results_hold_a_file_and_only_while_they_live():
    gc.collect()
    files, frame = psutil.Process().num_fds, pd.DataFrame({"n": [1]})
    before, small = files(), spooled([frame])
    assert (files(), len(small)) == (before, 1)
    large = spooled([frame] * 20)
    assert files() == before + 1
    del large
    assert files() == before


def test_a_full_temporary_folder_is_explained(monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(TwinError, match=r"No space left on device.*TMPDIR"):
        spooled([pd.DataFrame({"n": [1]})] * 20)
