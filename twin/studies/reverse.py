"""The reverse stress test: the least duration or severity of a disruption that breaks a service target."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.network import Disruption, Network
from scenarios.resolve import network_of
from twin.studies.outages import Outage
from twin.studies.session import Session, require
from twin.studies.survival import longest
from twin.studies.trials import Setup, run_trials

_AT_LEAST = ("fill_rate", "on_time_share", "within_promise_share")
_AT_MOST = ("lost_units", "turnaround_median_days", "turnaround_p95_days")
_SHARES = ("outage", "stock_loss", "demand_slump", "bad_batch", "recall")  # their severity ends at 100%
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


def disruptions_named(name: str, case: Case, outages: list[Outage]) -> list[Disruption]:
    """The outage of a site, country or border, or a disruption of the case or of one of its scenarios."""
    known = {outage.name: [outage.disruption] for outage in outages}
    for source in [*(case.with_scenario(scenario) for scenario in case.settings.scenarios), case]:
        network = network_of(source)
        if network.places == network_of(case).places and len(network.lanes.origin) == len(
            network_of(case).lanes.origin
        ):
            known |= {disruption.name: [disruption] for disruption in network.disruptions}
            known |= {
                d.row: [other for other in network.disruptions if other.row == d.row] for d in network.disruptions
            }
    if name not in known:
        raise InputError(f'--reverse: no site or disruption "{name}". {suggest(name, known)}')
    return known[name]


def breaking_point(
    session: Session, setup: Setup, question: Question, disruptions: list[Disruption], start_day: int, count: int
) -> pd.DataFrame:
    """Bisect on the measure's mean over the same futures, in whole days or whole percent."""
    start = start_day if disruptions[0].start_day is None else disruptions[0].start_day

    @cache
    def measured(amount: int) -> float:
        trial = replace(setup, network=_with(setup.network, disruptions, start, question.vary, amount))
        label = f"{question.name} at {question.vary} {amount}"
        tables = run_trials(session, {label: trial}, range(count), f"Trying {question.vary} {amount}")[label]
        return float(tables["replications"][question.measure].mean())

    most = 100 if disruptions[0].kind in _SHARES else _MOST_SEVERE_PCT
    most = max(setup.network.horizon_days - start, 1) if question.vary == "days" else most
    value: int | None = 0
    if question.is_met(measured(0)):
        value = None if question.is_met(measured(most)) else longest(lambda n: question.is_met(measured(n)), most) + 1
    return pd.DataFrame([{
        "disruption": question.name,
        "vary": question.vary,
        "measure": question.measure,
        "target": question.target,
        "value": np.nan if value is None else float(value),
        "measure_at_value": measured(most if value is None else value),
        "measure_undisturbed": measured(0),
    }])  # fmt: skip


def _with(network: Network, disruptions: list[Disruption], start: int, vary: str, amount: int) -> Network:
    """The network in which the disruptions strike once, for sure, and by this much. At 0 they do not."""
    others = tuple(other for other in network.disruptions if other.name not in {d.name for d in disruptions})
    certain = [replace(d, start_day=start, per_year=0.0, after=None, chance=1.0, days_law="fixed") for d in disruptions]
    if vary == "days":
        sized = [replace(d, days=amount) for d in certain]
    else:
        sized = [
            replace(d, severity=amount / 100, delay_days=d.delay_days and d.delay_days * amount / 100) for d in certain
        ]
    return replace(network, disruptions=others + (tuple(sized) if amount else ()))
