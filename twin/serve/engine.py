"""The thread that answers questions, the most urgent first."""

import json
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

from scenarios.case import Case
from scenarios.errors import CutOffError, InfeasibleError, InputError
from twin.serve.answers import Side, planned, steps, warm_up
from twin.serve.edits import Scenario, sets_policy
from twin.serve.effects import effects, on_paper, revisions
from twin.serve.plans import decisions, differences, drawing
from twin.serve.workers import Dropped, Workers, failure

_REMEMBERED = 12  # questions that are no longer asked, for Undo
_SLOW_PLAN_S = 1.0  # where the base's plan takes longer, a what-if is sketched first
_SKETCH_FUTURES = 6


@dataclass(eq=False)
class Question:
    """A scenario of a case, and what is known of it so far. `answer` is replaced whole, so any thread may read it.

    Its `sketch` is the same question with a rough plan, no replanning and a few futures, set against the base's sketch.
    """

    key: str
    scenario: Scenario
    sketch: "Question | None" = None  # a sketch has none of its own
    side: Side | None = None
    drawing: dict[str, Any] | None = None
    answer: dict[str, Any] = field(default_factory=lambda: {"stage": "planning"})
    answered: int = 0  # the case's number of futures when it was finished

    @property
    def has_failed(self) -> bool:
        return self.answer["stage"] in ("infeasible", "refused", "failed")

    @property
    def shown(self) -> dict[str, Any]:
        """The answer, with the sketch filling in until there are as many futures."""
        answer, sketch = self.answer, self.sketch.answer if self.sketch else {}
        if answer["stage"] not in ("planning", "simulating") or "futures" not in sketch:
            return answer
        if answer.get("futures", 0) >= max(sketch["futures"], 1):
            return answer
        effects = {"effects": sketch["effects"]} if "effects" in sketch else {}
        return sketch | {"warnings": []} | answer | effects | {"is_sketch": True}


@dataclass(frozen=True, eq=False)
class _Agenda:
    case: Case
    base: Question
    questions: Sequence[Question]

    def next(self) -> Question | None:
        """The base's plan, which all others need, then any sketches, and then the first question that is open."""
        if not self.base.side and not self.base.has_failed:
            return self.base
        futures, waiting = self.case.settings.study.replications, (*self._sketches(), *self.questions, self.base)
        return next((each for each in waiting if each and each.answered != futures and not each.has_failed), None)

    def base_of(self, question: Question) -> Question:
        return self.base if question.sketch else self.base.sketch or self.base

    def _sketches(self) -> list[Question | None]:
        """The base's, and that of the first question. A sketch never replans, so it can say nothing of a policy."""
        base, first = self.base, self.questions[0]
        if not base.side or base.side.plan.summary["plan"]["solve_seconds"] < _SLOW_PLAN_S:
            return []
        if first.side or first.has_failed or sets_policy(first.scenario):
            return [base.sketch] if first is base else []
        return [base.sketch, first.sketch] if base.sketch and not base.sketch.has_failed else []


class Engine:
    def __init__(self, workers: int, on_news: Callable[[], None]) -> None:
        self._workers, self._on_news = Workers(workers, warm_up), on_news
        self._questions: dict[str, Question] = {}
        self._agenda: _Agenda | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._work, name="engine", daemon=True)
        self._thread.start()

    def ask(self, case: Case, edition: int, scenarios: Sequence[Scenario]) -> list[Question]:
        """Drop all other work for these. Cases of one `edition` differ at most in their number of futures."""
        base, *questions = (self._question(edition, scenario) for scenario in ({}, *scenarios))
        for key in list(self._questions)[: -(len(scenarios) + 1 + _REMEMBERED)]:
            del self._questions[key]
        self._agenda = _Agenda(case, base, questions)
        return [base, *questions]

    def forget(self) -> None:
        self._agenda, self._questions = None, {}

    def drawing(self, key: str) -> dict[str, Any] | None:
        known = [each for question in list(self._questions.values()) for each in (question, question.sketch) if each]
        return next((question.drawing for question in known if question.key == key), None)

    def close(self) -> None:
        """If the thread is too busy to stop its workers, they end with this process."""
        self._is_closed, self._agenda = True, None
        self._thread.join(timeout=2)

    def _question(self, edition: int, scenario: Scenario) -> Question:
        key = blake2b(json.dumps([edition, scenario]).encode(), digest_size=8).hexdigest()
        known = self._questions.pop(key, None)
        if known is None or known.answer["stage"] == "failed":  # it may have been bad luck, such as a lack of memory
            known = Question(key, scenario, Question(f"{key}-sketch", scenario))
        self._questions[key] = known
        return known

    def _work(self) -> None:
        try:
            while not self._is_closed:
                if (agenda := self._agenda) and (question := agenda.next()):
                    self._attempt(agenda, question)
                else:
                    self._workers.rest()
        finally:
            self._workers.close()

    def _attempt(self, agenda: _Agenda, question: Question) -> None:
        def is_wanted() -> bool:
            now = self._agenda
            return now is not None and now.next() is question and (now.case is agenda.case or not question.side)

        try:
            (self._simulate if question.side else self._plan)(agenda, question, is_wanted)
        except Dropped:
            pass
        except Exception as error:
            stage = "refused" if isinstance(error, InputError) else "failed"
            stage = "infeasible" if isinstance(error, InfeasibleError | CutOffError) else stage
            plan = question.answer.get("plan")
            self._publish(question, {"stage": stage, "plan": plan, "problems": str(failure(error)).splitlines()})

    def _plan(self, agenda: _Agenda, question: Question, is_wanted: Callable[[], bool]) -> None:
        base = agenda.base_of(question).side
        task = (question.key, question.scenario, base.solved if base else {}, not question.sketch)
        [(_, side)] = self._workers.map(planned, agenda.case, agenda.base.key, [task], is_wanted)
        known = base.plan.summary["warnings"] if base else ()
        answer = {
            "stage": "simulating",
            "futures": 0,
            "plan": question.key,
            "paper": None if side.shortfall else on_paper(side.plan, base.plan if base else None),
            "shortfall": side.shortfall,
            "differences": differences(side.plan, base.plan) if base else decisions(side.plan),
            "notes": [] if base else side.plan.summary.get("notes", []),
            "warnings": [warning for warning in side.plan.summary["warnings"] if warning not in known],
        }
        question.side, question.drawing = side, drawing(side.plan)
        self._publish(question, answer)

    def _simulate(self, agenda: _Agenda, question: Question, is_wanted: Callable[[], bool]) -> None:
        sides = [each.side for each in dict.fromkeys([agenda.base_of(question), question]) if each.side]
        futures, currency = agenda.case.settings.study.replications, agenda.case.settings.currency

        def tell(done: int, total: int) -> None:
            self._publish(question, question.answer | {"stage": "forcing", "forced": done / total})

        earlier = None
        for step in steps(agenda.case, sides, self._workers, is_wanted, tell):
            count, answer = len(step.own.futures), question.answer
            is_last = step.own.outcome or (not question.sketch and count >= min(futures, _SKETCH_FUTURES))
            plain, earlier = earlier, step
            if is_last:
                fresh = [warning for warning in step.warnings if warning not in agenda.case.notices]
                if plain and question.sketch:
                    answer = answer | {"revisions": revisions(step, plain, question.sketch.answer, currency)}
                answer = answer | {"stage": "done", "warnings": list(dict.fromkeys([*answer["warnings"], *fresh]))}
                question.answered = futures
            elif count > answer["futures"]:  # work that was dropped and taken up again never steps back
                answer = answer | {"stage": "simulating"}
            else:
                continue
            self._publish(question, answer | {"futures": count, "effects": effects(step, currency)})
            if is_last:
                return

    def _publish(self, question: Question, answer: dict[str, Any]) -> None:
        question.answer = answer
        self._on_news()
