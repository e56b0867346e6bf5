"""What a user has made stays: through Undo, under any name, in a download and on disk."""

import errno
import re
from pathlib import Path

import pytest

import twin
from scenarios.errors import InputError
from tests.twin.serve.running import kettles
from tests.twin.serve.test_edits import parse
from twin.serve.desk import Desk
from twin.serve.in_force import in_force
from twin.serve.recovering import work_in
from twin.serve.wording import in_page_words, plainly
from twin.serve.work import NameInUse, Work

FIRE = {"name": "Blaze", "kind": "outage", "target": "Works", "start_day": 4, "days": 6}
SCENARIOS = {
    "blaze": {"disruptions": [FIRE]},
    "boom": {"changes": [{"table": "demand", "column": "quantity", "scale": 1.5}]},
    "careful": {"settings": {"execution": {"safety_days": 4}}},
}
CASE = kettles(spare="Spare > East", scenarios=SCENARIOS, execution={"policy": "static"})
CLOSE = {"edit": "status", "site": "Depot", "status": "closed"}
DEMAND = {"edit": "demand", "percent": 12}
DUTY = {"edit": "duty", "percent": 9}
STRIKE = {"edit": "strike", "kind": "outage", "target": ["site", "Depot"], "start_day": 2, "days": 3}


def work_with(*edits, case=CASE):
    work = Work(case)
    for edit in edits:
        work.edit(parse(edit))
    return work


def kept_in(work):
    return {name: each.words for name, each in work.kept.items()}


def test_undo_takes_back_changes_and_never_a_kept_what_if():
    work = work_with(CLOSE, DEMAND)
    work.keep("Both")
    for words in (["Close Depot"], [], []):
        work.undo()
        assert (work.current.words, list(work.kept)) == (words, ["Both"])
    work.redo()
    assert work.next_steps == ("Close Depot", "Demand +12%")
    work.edit(parse(DUTY))
    assert work.next_steps[1] == ""


def test_a_name_in_use_is_replaced_only_on_request_and_undo_brings_the_other_back():
    work = work_with(CLOSE)
    work.keep("Plan A")
    work.keep("Plan A")
    work.edit(parse(DEMAND))
    with pytest.raises(NameInUse):
        work.keep("plan-a")
    assert kept_in(work) == {"Plan A": ["Close Depot"]}
    work.keep("Plan A", replace=True)
    assert kept_in(work) == {"Plan A": ["Close Depot", "Demand +12%"]}
    work.undo()
    assert kept_in(work) == {"Plan A (2)": ["Close Depot"], "Plan A": ["Close Depot", "Demand +12%"]}
    with pytest.raises(InputError, match="Another what-if"):
        work.rename("Plan A (2)", "PLAN A")
    work.rename("Plan A (2)", "Old")
    work.discard("Old")
    work.undo()
    assert list(work.kept) == ["Old", "Plan A"]


def test_a_change_is_removed_once_however_often_that_is_asked():
    work = work_with(CLOSE, DEMAND)
    work.remove(parse(CLOSE))
    work.remove(parse(CLOSE))
    assert work.current.words == ["Demand +12%"]
    work.remove(0)
    assert work.current.words == []


@pytest.mark.parametrize(
    ("first", "second", "remark", "left"),
    [
        (DEMAND, DEMAND | {"percent": 3}, "This replaces “Demand +12%”.", 1),
        (DEMAND, DEMAND, "“Demand +12%” is in force already.", 1),
        (DEMAND, DEMAND | {"country": "DE"}, "This comes on top of “Demand +12%” where both apply.", 2),
        (CLOSE | {"period": 2}, CLOSE | {"status": "open"}, "This cancels “Close Depot from period 2”.", 1),
        (CLOSE, CLOSE | {"status": "open", "period": 2}, "This takes the place of “Close Depot” where both apply.", 2),
        (DUTY | {"source": "PL"}, DUTY | {"percent": 2}, "This cancels “Duty of 9% on goods made in PL”.", 1),
        ({"edit": "safety", "days": 1}, {"edit": "scenario", "name": "careful"}, "This cancels “1 day of", 1),
        ({"edit": "scenario", "name": "careful"}, {"edit": "safety", "days": 1}, "This takes the place of “Scen", 2),
        (STRIKE, CLOSE, "“Depot is out for 3 days from day 2” has no effect while Depot is closed.", 2),
        (STRIKE, CLOSE | {"period": 2}, "", 2),
        (CLOSE, CLOSE | {"site": "Works"}, "", 2),
    ],
)
def test_a_change_says_what_it_does_to_an_earlier_one(first, second, remark, left):
    work = work_with(first, second)
    assert [said[: len(remark)] for said in work.remarks] == [remark] * bool(remark)
    assert len(work.current.edits) == left


def test_a_change_that_is_dropped_as_cancelled_had_no_effect():
    narrow, wide = DUTY | {"source": "PL"}, DUTY | {"percent": 2}
    both = CASE.with_changes(*(parse(edit).scenario(CASE)["changes"][0] for edit in (narrow, wide)))
    costs = [twin.plan(case).summary["total_cost"] for case in (both, work_with(narrow, wide).current.in_force(CASE))]
    assert costs == pytest.approx([8200 + 600 * 20 * 0.02] * 2)


def test_a_form_is_told_what_is_in_force():
    case = CASE.with_changes(
        {"table": "tariffs", "column": "duty_pct", "where": {"from_country": "PL"}, "set": 4},
        {"table": "sites", "column": "capacity", "where": {"site": "Works", "period": 2}, "set": 750},
    )
    edits, more = (parse(CLOSE),), {"edit": "capacity", "site": "Works"}
    for draft, lines in [
        (CLOSE | {"status": "open", "period": 2}, ["In the case: the plan decides.", "In force: Close Depot."]),
        (more, ["In the case: 600 units a period."]),
        (more | {"period": 2}, ["In the case: 750 units a period."]),
        (DUTY | {"source": "PL"}, ["In the case: 4%, where it lists one."]),
        (DUTY | {"source": "DE"}, ["In the case: no duty."]),
    ]:
        assert in_force(case, edits, parse(draft)) == lines


def test_a_stress_test_adds_no_scenario_that_the_what_if_has():
    work = work_with({"edit": "scenario", "name": "blaze"}, {"edit": "scenario", "name": "boom"})
    results = twin.stress(work.current.in_force(CASE), "static", pairs=False, replications=2, workers=1)
    assert set(results["scenarios"]["scenario"]) == {"base", "careful"}
    assert results["plan_markets"]["demand"].sum() == 900


def test_a_download_gives_every_kind_of_change_back(tmp_path):
    what_ifs = {
        "Demand +10%": [DEMAND | {"percent": 7.3456, "market": "Town", "product": "Kettle", "period": 2}, CLOSE],
        "2. Disruptions": [STRIKE | {"target": ["site", "Spare > East"], "to": ["market", "Town"], "severity": 40}],
        "Sp. z o.o.": [{"edit": "policy", "policy": "reroute"}, {"edit": "scenario", "name": "blaze"}, STRIKE],
        "Trade; duty": [DUTY | {"by": "departure", "source": "PL"}, {"edit": "freight", "percent": -5, "period": 2}],
        "Any border": [DUTY | {"by": "departure", "destination": "DE"}, {"edit": "safety", "days": 2.5}],
        "Room": [
            {"edit": "capacity", "site": "Works", "percent": 10},
            {"edit": "capacity", "site": "Depot", "units": 9},
        ],
        "Just the boom": [{"edit": "scenario", "name": "boom"}],
    }
    work = Work(CASE, kept=[(name, map(parse, edits)) for name, edits in what_ifs.items()])
    again = work_in(twin.check(work.to_download().save(tmp_path / "what-ifs.xlsx")))
    assert list(again.case.settings.scenarios) == list(SCENARIOS)
    assert [(name, each.as_scenario) for name, each in again.kept.items()] == [
        (name, each.as_scenario) for name, each in work.kept.items()
    ]


def test_a_what_if_that_was_changed_by_hand_stays_a_scenario():
    scenario = work_with(DEMAND).current.as_scenario
    scenario["changes"].append({"table": "products", "column": "value", "set": 30})
    again = work_in(CASE.with_settings(scenarios={"More": scenario}))
    assert (again.kept, list(again.case.settings.scenarios)[-1]) == ({}, "More")


@pytest.mark.parametrize(
    ("edit", "begins"),
    [
        ({"edit": "capacity", "site": "Depot", "percent": 50}, "“Capacity of Depot +50%” has no effect"),
        (DEMAND | {"country": "PL"}, "“Demand in PL +12%”: it selects nothing"),
        (STRIKE | {"start_day": 99}, "“Depot is out for 3 days from day 99”: it starts after the last day"),
        (STRIKE | {"kind": "bad_batch"}, "“100% of the output of Depot is faulty for 3 days from day 2”: "),
    ],
)
def test_a_message_names_the_change_in_the_pages_words(edit, begins):
    what_if = work_with(edit).current
    try:
        texts = what_if.in_force(CASE).notices
    except InputError as error:
        texts = error.problems
    fresh = [text for text in texts if text not in CASE.notices]
    [said] = in_page_words({"warnings": fresh}, CASE, what_if.edits)["warnings"]
    assert said.startswith(begins)
    assert not re.search(r"_|\b(where|set|column)\b|\w[.:]\w", said)


def test_settings_and_columns_become_words_and_other_names_stay():
    text = "Late at my_depot (execution.patience_days). Give a shortage_cost, or raise solver.time_limit_s. Use --out."
    assert plainly(text) == "Late at my_depot. Give a shortage cost, or raise time limit in seconds."


@pytest.fixture
def new_desk(tmp_path, monkeypatch):
    """One that answers no questions."""
    monkeypatch.setattr("twin.serve.engine.Engine._work", lambda _: None)

    def opened():
        (made := Desk(tmp_path, 0, lasting=tmp_path)).open(CASE)
        return made

    return opened


def test_only_work_that_holds_something_is_saved_and_only_one_page_has_it(new_desk):
    first = new_desk()
    first.change(Work.edit, parse(CLOSE))
    second = new_desk()
    [key] = second.earlier
    for action in (second.resume, second.delete):
        with pytest.raises(InputError, match="open in another"):
            action(key)
    first.close()
    second.resume(key)
    assert second.work.current.words == ["Close Depot"]
    second.change(Work.clear)
    second.close()
    assert list(second.shelf.root.iterdir()) == []


def test_work_that_cannot_be_saved_says_so_and_is_not_dropped(new_desk, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    page = new_desk()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", full)
        page.change(Work.edit, parse(CLOSE))
    assert page.shown()["unsaved"] == "No space left on device."
    page.open(CASE)
    page.resume(page.shown()["offer"])
    page.change(Work.keep, "Safe")
    assert page.shown()["unsaved"] is None
    assert [list(record.kept) for record in page.shelf.records().values()] == [["Safe"]]
    page.close()
