"""Where plans are slow, a sketch comes first and then gives way."""

import threading

import pytest

from tests.twin.serve.running import PATIENCE_S, kettles
from twin.serve import engine
from twin.serve.edits import PolicyChoice, Status


class ThisThread:
    def __init__(self, _count, _warm_up):
        self.rest, self.close = lambda: threading.Event().wait(0.01), lambda: None

    def map(self, function, shared, _name, tasks, _is_wanted):
        return ((position, function(shared, task)) for position, task in enumerate(tasks))


@pytest.fixture
def shown(monkeypatch):
    """All that the page would show of an edit, in order."""
    monkeypatch.setattr(engine, "Workers", ThisThread)
    monkeypatch.setattr(engine, "_SLOW_PLAN_S", 0)
    monkeypatch.setattr(engine, "_SKETCH_FUTURES", 4)
    case = kettles(execution={"policy": "reroute"}, study={"replications": 6})

    def ask(edit):
        answers, is_done = [], threading.Event()

        def note():
            answers.append(running._agenda.questions[0].shown)
            if answers[-1]["stage"] == "done" or "problems" in answers[-1]:
                is_done.set()
                running.forget()

        running = engine.Engine(1, note)
        running.ask(case, 1, [edit.scenario(case)])
        assert is_done.wait(PATIENCE_S)
        running.close()
        return answers

    return ask


def test_a_sketch_is_marked_and_gives_way_to_as_many_true_futures(shown):
    answers = [each for each in shown(Status(edit="status", site="Depot", status="closed")) if "plan" in each]
    steps = [(each.get("is_sketch", False), each["stage"], each["futures"]) for each in answers]
    assert steps[0] == (True, "planning", 0)
    assert (True, "simulating", 2) in steps
    assert {futures for is_sketch, _, futures in steps if not is_sketch} == {4, 6}
    assert steps[-1] == (False, "done", 6)
    assert {each["paper"]["change"] for each in answers} == {"+€2.4k"}
    assert not any(each["effects"]["verdict"] for each in answers[:-1] if "effects" in each)


def test_a_policy_is_never_sketched(shown):
    answers = shown(PolicyChoice(edit="policy", policy="static"))
    assert answers[-1]["stage"] == "done"
    assert not any("is_sketch" in each for each in answers)


def test_a_final_figure_that_differs_from_the_first_look_says_why(shown):
    *early, final = shown(Status(edit="status", site="Depot", status="closed"))
    first_look = [each for each in early if each.get("is_sketch") and "effects" in each][-1]["effects"]["headline"]
    assert first_look != final["effects"]["headline"]
    assert final["revisions"][0].startswith(f"The first look said {first_look}: it had a quick plan")
