"""Futures and forced runs for several setups, and the means that they give. Every study that ranks by money uses it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from reports.spool import LazyTables, joined
from reports.wording import count, listing
from scenarios.network import Floats, Network
from twin.estimates.design import Design, Run, design_for
from twin.estimates.luck import Luck
from twin.estimates.means import Mean
from twin.estimates.register import risk_register
from twin.estimates.risks import Stakes
from twin.estimates.weights import Weights
from twin.studies.cautions import warn_of_failures
from twin.studies.limits import over_the_cap
from twin.studies.records import losses, unserved
from twin.studies.session import Session
from twin.studies.stakes import stakes_in
from twin.studies.statistics import enough
from twin.studies.trials import Setup, Trial, run_listed


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of one setup."""

    tables: LazyTables  # of the ordinary futures alone
    design: Design
    totals: pd.DataFrame  # like `replications`, with a row for each of the design's runs
    luck: Luck
    measures: Floats  # [run, measure of luck]
    booked: Floats  # [run, country and then period]; without columns unless the setup is detailed
    stakes: Stakes
    network: Network

    def mean(self, measure: str = "total_cost") -> Mean:
        """Of a column of `replications`. Where some futures have no value, as of a share of nothing, it is NaN."""
        return self.mean_of(self.totals[measure].to_numpy(dtype=float))

    def mean_of(self, values: Floats) -> Mean:
        """Of one value for each row of `totals`."""
        return self._weights.mean(values[self.design.counted])

    def mean_above(self, simpler: "Outcome", measure: str) -> Mean:
        """Of the excess over a setup with fewer sources of chance, each run paired with the one most like it there."""
        theirs = dict(zip(simpler.design.runs, simpler.totals[measure], strict=True))
        calm = simpler.design.runs[0]  # the only one, where nothing is random
        likes = [(run, run._replace(incidents=None), Run(run.future), calm) for run in self.design.runs]
        below = [next(theirs[run] for run in candidates if run in theirs) for candidates in likes]
        return self.mean_of(self.totals[measure].to_numpy(dtype=float) - below)

    def risks(self) -> pd.DataFrame:
        """The risk register, which needs a sampler with `register`. With prices, lost revenue counts as a cost."""
        money, units = losses(self.totals), unserved(self.totals).to_numpy()
        return risk_register(self.design, self.luck, self.measures, money, units)

    @cached_property
    def broken_limits(self) -> str:
        """The limits of its case that the setup does not keep, in words."""
        emitted = self.mean("co2_t") if "co2_t" in self.totals else None
        sites = self.tables["effort"]["too_many_open"]
        broken = [over_the_cap(self.network, self.totals.iloc[: self.design.futures], emitted), *sites.unique()]
        return listing(filter(None, broken))

    @property
    def objective(self) -> Mean:
        """What a study ranks by, the lower the better: the cost or, with prices, the profit negated."""
        return self.mean_of(losses(self.totals))

    @cached_property
    def _weights(self) -> Weights:
        return self.design.weights(self.luck, self.measures)


@dataclass
class _Done:
    """The runs of one setup so far."""

    rows: dict[Run, int] = field(default_factory=dict)
    totals: list[pd.DataFrame] = field(default_factory=list)
    measures: list[Floats] = field(default_factory=list)
    booked: list[Floats] = field(default_factory=list)
    tables: list[LazyTables] = field(default_factory=list)


class Sampler:
    """Runs setups through the futures numbered from `first`, and remembers them, so that asking for more is cheap.

    Setups with the same disruptions and demand get the same forced runs and weights, but for the risks of sites that
    the first setup never opens. The risks are weighed in the first setup, unless `stakes` are given. So a mean
    depends on no rival but the first. `register` adds the runs that `Outcome.risks` needs; they change no mean.
    """

    def __init__(
        self,
        session: Session,
        setups: Mapping[str, Setup],
        *,
        first: int = 0,
        trace: int | None = None,
        register: bool = False,
        stakes: Stakes | None = None,
    ) -> None:
        self._session, self._setups = session, setups
        self._first, self._trace, self._register = first, trace, register
        self._done = {name: _Done() for name in setups}
        self._stakes = stakes or {}

    def outcomes(self, count: int, names: Iterable[str] | None = None, label: str = "Simulating") -> dict[str, Outcome]:
        """Of all setups or the named ones, over `count` futures. For one setup, the count may only grow."""
        setups = {name: self._setups[name] for name in (self._setups if names is None else names)}
        futures = range(self._first, self._first + count)
        if setups and not self._stakes:
            self._stakes, _ = stakes_in(self._session, self._first_setup, count)
        designs = {name: self._design(setup, futures) for name, setup in setups.items()}
        wanted = [(name, run) for name in setups for run in designs[name].runs if run not in self._done[name].rows]
        self._run(setups, sorted(wanted, key=lambda each: (not each[1].is_ordinary, each[1].future)), label)
        return {name: self._outcome(name, design) for name, design in designs.items()}

    @property
    def _first_setup(self) -> Setup:
        return next(iter(self._setups.values()))

    def _design(self, setup: Setup, futures: range) -> Design:
        used = {*setup.open_sites, *self._first_setup.open_sites}
        return design_for(setup.network, used, futures, self._register, self._stakes)

    def _run(self, setups: Mapping[str, Setup], wanted: list[tuple[str, Run]], label: str) -> None:
        trials = [Trial(name, run, run.is_ordinary and run.future == self._trace, True) for name, run in wanted]
        for (name, ordinary), tables in run_listed(self._session, setups, trials, label).items():
            done, totals = self._done[name], tables["replications"]
            for run in (run for own, run in wanted if own == name and run.is_ordinary == ordinary):
                done.rows[run] = len(done.rows)
            done.totals.append(totals)
            for key, vectors in (("luck", done.measures), ("booked", done.booked)):
                vectors.append(np.array(tables.pop(key)["value"] if key in tables else []).reshape(len(totals), -1))
            if ordinary:
                done.tables.append(tables)

    def _outcome(self, name: str, design: Design) -> Outcome:
        done = self._done[name]
        rows = [done.rows[run] for run in design.runs]
        totals = pd.concat(done.totals, ignore_index=True).iloc[rows].reset_index(drop=True)
        network = self._setups[name].network
        measures, booked = (np.concatenate(vectors)[rows] for vectors in (done.measures, done.booked))
        return Outcome(joined(done.tables), design, totals, Luck(network), measures, booked, self._stakes, network)


def sample(
    session: Session,
    setups: Mapping[str, Setup],
    precision: float | None = None,
    spread: Callable[[Mapping[str, Outcome]], float] | None = None,
    *,
    trace: int | None = None,
    register: bool = False,
) -> dict[str, Outcome]:
    """Run the case's replications, and then more while the `spread` of the outcomes is above `precision`."""
    sampler, spread = Sampler(session, setups, trace=trace, register=register), spread or widest_interval
    futures = session.replications
    outcomes = sampler.outcomes(futures)
    while precision is not None and (wanted := enough(futures, spread(outcomes), precision)) > futures:
        outcomes, futures = sampler.outcomes(wanted, label=f"Simulating up to {wanted} futures"), wanted
    if precision is not None and spread(outcomes) > precision:
        session.warn(f"After {futures} futures the precision is {spread(outcomes):.3g}, not {precision:g}.")
    _warn_of_failed_replans(session, list(outcomes.values()))
    _warn_of_unmet(session, outcomes.values())
    for name, outcome in outcomes.items():
        if outcome.broken_limits:
            session.warn(f"In the twin, {name} {outcome.broken_limits}.")
    return outcomes


def widest_interval(outcomes: Mapping[str, Outcome]) -> float:
    """The largest half-width of what the study ranks by, as a share of that setup's mean cost."""
    return max(each.objective.half_width() / max(abs(each.mean().value), 1e-300) for each in outcomes.values())


def _warn_of_failed_replans(session: Session, outcomes: list[Outcome]) -> None:
    if outcomes:
        warn_of_failures(session, pd.concat([each.totals.iloc[: each.design.futures] for each in outcomes]))
    if failed := sum(each.totals["failed_replans"].iloc[each.design.futures :].sum() for each in outcomes):
        session.warn(f"In the forced runs, {count(failed, 'replan')} failed. Each time, the plan in force went on.")


def _warn_of_unmet(session: Session, outcomes: Iterable[Outcome]) -> None:
    unmet: dict[str, None] = {}
    for outcome in outcomes:
        rows: dict[str, float] = {}
        for risk in outcome.design.pairs:
            strikes = outcome.luck.strikes(outcome.measures[: outcome.design.futures], risk.members).sum()
            rows[risk.members[0].row] = rows.get(risk.members[0].row, 0) + strikes
        unmet |= {f'"{row}"': None for row, strikes in rows.items() if not strikes}
    if unmet:
        session.warn(
            f"No future met {listing(list(unmet))}. Forced runs put that risk in the mean cost, but service and "
            "percentiles leave it out. Run more futures with --replications."
        )
