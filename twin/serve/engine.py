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
from twin.serve.edits import Scenario
from twin.serve.effects import effects, on_paper
from twin.serve.plans import decisions, differences, drawing
from twin.serve.workers import Dropped, Workers, failure

_REMEMBERED = 12  # questions that are no longer asked, for Undo


@dataclass(eq=False)
class Question:
    """A scenario of a case, and what is known of it so far. `answer` is replaced whole, so any thread may read it."""

    key: str
    scenario: Scenario
    side: Side | None = None
    drawing: dict[str, Any] | None = None
    answer: dict[str, Any] = field(default_factory=lambda: {"stage": "planning"})
    answered: int = 0  # the futures behind a final answer

    @property
    def has_failed(self) -> bool:
        return self.answer["stage"] in ("infeasible", "refused", "failed")


@dataclass(frozen=True, eq=False)
class _Agenda:
    case: Case
    base: Question
    questions: Sequence[Question]

    def next(self) -> Question | None:
        """The base's plan, which all others need, and then the first question that is open."""
        if not self.base.side and not self.base.has_failed:
            return self.base
        futures = self.case.settings.study.replications
        return next((q for q in (*self.questions, self.base) if q.answered != futures and not q.has_failed), None)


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
        return question.drawing if (question := self._questions.get(key)) else None

    def close(self) -> None:
        """If the thread is too busy to stop its workers, they end with this process."""
        self._is_closed, self._agenda = True, None
        self._thread.join(timeout=2)

    def _question(self, edition: int, scenario: Scenario) -> Question:
        key = blake2b(json.dumps([edition, scenario]).encode(), digest_size=8).hexdigest()
        known = self._questions.pop(key, None)
        if known is None or known.answer["stage"] == "failed":  # it may have been bad luck, such as a lack of memory
            known = Question(key, scenario)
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
        base = agenda.base.side
        task = (question.key, question.scenario, base.solved if base else {})
        [(_, side)] = self._workers.map(planned, agenda.case, agenda.base.key, [task], is_wanted)
        known = base.plan.summary["warnings"] if base else ()
        answer = {
            "stage": "simulating",
            "futures": 0,
            "plan": question.key,
            "paper": on_paper(side.plan, base.plan if base else None),
            "differences": differences(side.plan, base.plan) if base else decisions(side.plan),
            "notes": [] if base else side.plan.summary.get("notes", []),
            "warnings": [warning for warning in side.plan.summary["warnings"] if warning not in known],
        }
        question.side, question.drawing = side, drawing(side.plan)
        self._publish(question, answer)

    def _simulate(self, agenda: _Agenda, question: Question, is_wanted: Callable[[], bool]) -> None:
        sides = [each.side for each in dict.fromkeys([agenda.base, question]) if each.side]
        futures, currency = agenda.case.settings.study.replications, agenda.case.settings.currency

        def tell(done: int, total: int) -> None:
            self._publish(question, question.answer | {"stage": "forcing", "forced": done / total})

        for step in steps(agenda.case, sides, self._workers, is_wanted, tell):
            count, answer = len(step.own.futures), question.answer
            if step.own.outcome:
                fresh = [text.replace(" with --replications", "") for text in step.warnings]
                fresh = [warning for warning in fresh if warning not in agenda.case.notices]
                answer = answer | {"stage": "done", "warnings": list(dict.fromkeys([*answer["warnings"], *fresh]))}
                question.answered = futures
            elif count > answer["futures"]:  # work that was dropped and taken up again never steps back
                answer = answer | {"stage": "simulating"}
            else:
                continue
            self._publish(question, answer | {"futures": count, "effects": effects(step, currency)})

    def _publish(self, question: Question, answer: dict[str, Any]) -> None:
        question.answer = answer
        self._on_news()
