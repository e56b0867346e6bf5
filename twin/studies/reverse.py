"""The reverse stress test: the least duration or severity of a disruption that breaks a service target."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.kinds import KINDS
from scenarios.network import Disruption, Network
from scenarios.resolve import network_of
from twin.studies.outages import Outage
from twin.studies.records import unserved
from twin.studies.session import Session, require
from twin.studies.survival import longest
from twin.studies.trials import Setup, run_trials

_AT_LEAST = ("fill_rate", "served_share", "on_time_share", "within_promise_share")
_AT_MOST = ("lost_units", "turnaround_median_days", "turnaround_p95_days")
_MOST_SEVERE_PCT = 1000


@dataclass(frozen=True)
class Question:
    name: str
    vary: str
    measure: str
    target: float

    @classmethod
    def parse(cls, name: str, vary: str, target: str) -> "Question":
        require(vary in ("days", "severity_pct"), "--vary", vary, "days or severity_pct")
        measure, _, number = (part.strip() for part in target.partition("="))
        if measure not in _AT_LEAST + _AT_MOST:
            raise InputError(f'--target: no measure "{measure}". {suggest(measure, _AT_LEAST + _AT_MOST)}')
        try:
            value = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            value = np.nan
        fits = 0 <= value <= (1 if measure in _AT_LEAST else 1e15)
        require(fits, "--target", target, "a measure and its limit, such as fill_rate=0.95 or lost_units=1000")
        return cls(name, vary, measure, value)

    def is_met(self, value: float) -> bool:
        return not (value < self.target if self.measure in _AT_LEAST else value > self.target)


class Varied(NamedTuple):
    disruptions: list[Disruption]
    followers: list[Disruption]  # all of their case that come `after` another


def varied_by(question: Question, case: Case, outages: list[Outage]) -> Varied:
    """The outage of a site, country or border, or a disruption of the case or of one of its scenarios."""
    known, own = {outage.name: Varied([outage.disruption], []) for outage in outages}, network_of(case)
    for source in [*(case.with_scenario(scenario) for scenario in case.settings.scenarios), case]:
        network = network_of(source)
        if network.places == own.places and len(network.lanes.origin) == len(own.lanes.origin):
            every, followers = network.disruptions, [d for d in network.disruptions if d.after is not None]
            known |= {d.name: Varied([d], followers) for d in every}
            known |= {d.row: Varied([other for other in every if other.row == d.row], followers) for d in every}
    if (name := question.name) not in known:
        raise InputError(f'--reverse: no site or disruption "{name}". {suggest(name, known)}')
    first, *others = known[name].disruptions
    if others and first.per_year:
        raise InputError(f'--reverse: "{name}" strikes each site on its own. Name one, such as "{first.name}".')
    if question.vary == "days" and KINDS[first.kind].at_once:
        kind = first.kind.replace("_", " ")
        raise InputError(f'--reverse: "{name}" is a {kind}, which more days make no worse. Add --vary severity_pct.')
    return known[name]


def breaking_point(
    session: Session, setup: Setup, question: Question, varied: Varied, start_day: int, count: int
) -> pd.DataFrame:
    """Bisect on the measure's mean over the same futures, in whole days or whole percent."""
    first = varied.disruptions[0]
    start = start_day if first.start_day is None else first.start_day

    @cache
    def measured(amount: int) -> float:
        trial = replace(setup, network=_with(setup.network, varied, start, question.vary, amount))
        label = f"{question.name} at {question.vary} {amount}"
        tables = run_trials(session, {label: trial}, range(count), f"Trying {question.vary} {amount}")[label]
        futures = tables["replications"]
        return float(futures.assign(lost_units=unserved(futures))[question.measure].mean())

    most = 100 if KINDS[first.kind].at_most_all else _MOST_SEVERE_PCT
    most = max(setup.network.horizon_days - start, 1) if question.vary == "days" else most
    value: int | None = 0
    if question.is_met(measured(0)):
        value = None if question.is_met(measured(most)) else longest(lambda n: question.is_met(measured(n)), most) + 1
    if value is None and np.isnan(measured(most)):
        session.warn(f"With {question.name} at its worst there is no {question.measure} to hold against the target.")
    return pd.DataFrame([{
        "disruption": question.name,
        "vary": question.vary,
        "measure": question.measure,
        "target": question.target,
        "value": np.nan if value is None else float(value),
        "measure_at_value": measured(most if value is None else value),
        "measure_undisturbed": measured(0),
    }])  # fmt: skip


def _with(network: Network, varied: Varied, start: int, vary: str, amount: int) -> Network:
    """The network in which the disruptions strike once, for sure, and by this much. At 0 they do not."""
    disruptions, rows = varied.disruptions, {d.row for d in varied.disruptions}
    for _ in varied.followers:
        rows |= {d.row for d in varied.followers if d.after in rows}
    others = {d.name: d for d in (*(d for d in varied.followers if d.after in rows), *network.disruptions)}
    for disruption in disruptions:
        others.pop(disruption.name, None)
    certain = [replace(d, start_day=start, per_year=0.0, after=None, chance=1.0, days_law="fixed") for d in disruptions]
    if vary == "days":
        sized = [replace(d, days=amount) for d in certain]
    else:
        sized = [
            replace(d, severity=amount / 100, delay_days=d.delay_days and d.delay_days * amount / 100) for d in certain
        ]
    return replace(network, disruptions=(*others.values(), *(sized if amount else ())))
