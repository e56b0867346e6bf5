"""A what-if against the base, in steps that each say more. The last gives the numbers of `twin compare --option`."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

import twin
from reports.results import Results
from reports.spool import LazyTables
from scenarios.case import Case
from scenarios.errors import InfeasibleError, InputError
from scenarios.loading import BUILT_IN
from twin.estimates.design import Run
from twin.estimates.means import Mean, Verdict
from twin.policies.builtin import Static
from twin.policies.naming import policy_of
from twin.running import Runner
from twin.running.packing import MixedTables
from twin.serve.edits import Scenario, with_what_if
from twin.serve.workers import Workers
from twin.studies.best_effort import best_effort
from twin.studies.equal_terms import on_equal_terms
from twin.studies.foresight import setup_for
from twin.studies.margins import judged
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.sampling import Outcome, sample
from twin.studies.session import Session
from twin.studies.trials import Setup, Trial, run_listed

_GROWTH = 1.3  # of the futures, from one step to the next
_MEND_THE_BASE = "Try a change here. On the command line, `twin plan` names the smallest one that gives a plan."


@dataclass(eq=False)
class Side:
    """The base or a what-if: its plan, and the runs that it has made."""

    name: str
    setup: Setup
    plan: Results
    solved: dict[str, Any]  # the first plans, for a what-if that needs no other
    shortfall: dict[str, list[str]] | None = None  # what is lost and why, if no plan meets all that it must
    runs: dict[Hashable, MixedTables] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sample:
    """What became of one side. Until there is an `outcome`, its means are plain ones."""

    futures: pd.DataFrame
    outcome: Outcome | None = None

    def plain(self, measure: str) -> Mean:
        return Mean.plain(self.futures[measure]) if measure in self.futures else Mean.plain([0] * len(self.futures))

    def money(self, measure: str) -> Mean:
        return self.outcome.mean(measure) if self.outcome and measure in self.futures else self.plain(measure)


@dataclass(frozen=True, eq=False)
class Step:
    own: Sample
    base: Sample | None
    verdict: Verdict | None = None
    warnings: tuple[str, ...] = ()


def warm_up(_shared: None, _task: None) -> None:
    """Load the solver and the compiled world."""
    twin.plan(BUILT_IN / "starter")
    twin.run(BUILT_IN / "starter", policy="static", replications=1, workers=1, report=False)


def planned(case: Case, question: tuple[str, Scenario, dict[str, Any], bool]) -> Side:
    """Plan the case with a scenario in force. This runs on a worker. A sketch has a rough plan, and keeps to it.

    A what-if that no plan meets in full gets the plan that gives up least. The base must have a plan of its own.
    """
    name, scenario, solved, is_sketch = question
    with Session("plan", with_what_if(case, scenario), {}) as session:
        network, plans = session.network, FirstPlans(session, solved, rough=is_sketch)
        _require_alike(case, session)
        policy_name, policy = policy_of(Static if is_sketch else None, network)
        try:
            baseline, shortfall = plans.of(network), None
        except InfeasibleError:
            baseline, losses, causes = best_effort(network, rough=is_sketch)
            if not scenario:
                raise InfeasibleError("\n".join([*losses, *causes, _MEND_THE_BASE])) from None
            shortfall = {"losses": losses, "causes": causes}
        setup = setup_for(session, network, baseline, name, policy_name, policy)
        summary, tables = about_plan(setup.plan, shadow_prices=False)
        return Side(name, setup, Results(session.summary | summary, LazyTables(tables)), solved, shortfall)


def _require_alike(case: Case, session: Session) -> None:
    parts = ("periods", "period_days", "currency")
    if any(getattr(case.settings, part) != getattr(session.case.settings, part) for part in parts):
        raise InputError("This changes the horizon or the currency, so it cannot be set against the base.")


class _Remembering(Runner):
    """Runs trials on the page's workers, and each side's only once."""

    def __init__(
        self, workers: Workers, sides: list[Side], is_wanted: Callable[[], bool], tell: Callable[[int, int], None]
    ) -> None:
        super().__init__()
        self._warm, self._is_wanted, self._tell = workers, is_wanted, tell
        self._sides = {side.name: side for side in sides}

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: object,
        tasks: Mapping[str, Any],
        study: str = "",
        label: str = "",
    ) -> Iterator[Any]:
        missing = [trial for trial in tasks.values() if trial not in self._runs_like(trial)]
        name = tuple(dict.fromkeys([*self._sides, *(trial.setup for trial in missing)]))
        results = self._warm.map(function, shared, name, missing, self._is_wanted)
        for done, (position, tables) in enumerate(results, start=1):
            self._runs_like(missing[position])[missing[position]] = tables
            self._tell(done, len(missing))
        for trial in tasks.values():
            yield dict(self._runs_like(trial)[trial])

    def _runs_like(self, trial: Trial) -> dict[Hashable, MixedTables]:
        """The runs that weigh the risks belong to the first side."""
        return self._sides.get(trial.setup, next(iter(self._sides.values()))).runs


def steps(
    case: Case,
    sides: list[Side],
    workers: Workers,
    is_wanted: Callable[[], bool],
    tell: Callable[[int, int], None],
) -> Iterator[Step]:
    """Ever more ordinary futures of the last side and the first, and then the forced runs, of which `tell` hears."""
    setups = {side.name: on_equal_terms(side.setup, sides[0].setup) for side in sides}
    futures: dict[str, list[pd.DataFrame]] = {name: [] for name in setups}

    def step(samples: list[Sample]) -> Step:
        return Step(samples[-1], samples[0] if len(sides) > 1 else None)

    with Session("compare", case, {}) as session:
        session.runner = _Remembering(workers, sides, is_wanted, lambda _done, _total: None)
        for numbers in _batches(session.replications):
            trials = [Trial(name, Run(number), measured=True) for number in numbers for name in setups]
            for (name, _), tables in run_listed(session, setups, trials, "").items():
                futures[name].append(tables["replications"])
            yield step([Sample(pd.concat(parts, ignore_index=True)) for parts in futures.values()])

        session.runner = _Remembering(workers, sides, is_wanted, tell)
        outcomes = list(sample(session, setups).values())
        last = step([Sample(outcome.tables["replications"], outcome) for outcome in outcomes])
        verdict = judged(outcomes[-1], outcomes[0], case.settings.study.same_within_pct, 1) if last.base else None
        yield replace(last, verdict=verdict, warnings=tuple(session.summary["warnings"]))


def _batches(count: int) -> Iterator[range]:
    done = 0
    while done < count:
        yield (batch := range(done, min(count, max(done + 2, round(done * _GROWTH)))))
        done = batch.stop
