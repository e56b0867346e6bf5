"""The cost bridge: from the plan to the realized cost, by switching on one cause after another in the same futures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from twin.estimates.means import Mean
from twin.policies.builtin import Static
from twin.studies.sampling import Outcome, Sampler
from twin.studies.session import Session
from twin.studies.stakes import without_chance
from twin.studies.statistics import estimate, prefixed
from twin.studies.trials import Setup

_CAUSES = ("execution", "demand", "returns", "disruptions", "replanning")
_LABEL = "Tracing the causes"


def bridge(session: Session, setup: Setup, realized: Outcome, planned: Mapping[str, float]) -> pd.DataFrame:
    """Of the cost, and of the profit if `planned`, the plan's summary, has one."""
    stages = _stages(session, setup, realized)
    costs = _steps(stages, "total_cost", planned["total_cost"])
    rows = [{**cost.estimate(), **prefixed("plain", estimate(cost.raw), "plain_mean")} for cost in costs.values()]
    if "profit" in planned:
        profits = _steps(stages, "profit", planned["profit"]).values()
        rows = [row | prefixed("profit", profit.estimate()) for row, profit in zip(rows, profits, strict=True)]
    return pd.DataFrame(rows, index=pd.Index(list(costs), name="step"), dtype=float).reset_index()


def _stages(session: Session, setup: Setup, realized: Outcome) -> dict[str, Outcome]:
    """The outcome with each cause that the case has switched on, and those before it."""
    network, uncertainty = setup.network, setup.network.settings.uncertainty
    present = (
        True,
        uncertainty.random_demand,
        uncertainty.random_returns and setup.plan.problem.returns.any(),
        bool(network.disruptions),
        setup.policy.review_days != 0 or setup.policy.on_disruption,
    )
    *causes, last = [cause for cause, is_there in zip(_CAUSES, present, strict=True) if is_there]
    names = [f"bridge step {cause}" for cause in causes]
    setups = {name: _stage(setup, causes[: at + 1]) for at, name in enumerate(names)}
    sampler = Sampler(session, setups, stakes=realized.stakes)
    calm = [] if uncertainty.transit_spread_pct else names[:1]  # nothing in it is random
    outcomes = sampler.outcomes(1, calm, _LABEL) | sampler.outcomes(realized.design.futures, names[len(calm) :], _LABEL)
    return {cause: outcomes[name] for cause, name in zip(causes, names, strict=True)} | {last: realized}


def _stage(setup: Setup, causes: list[str]) -> Setup:
    network = without_chance(setup.network, random_demand="demand" in causes, random_returns="returns" in causes)
    network = replace(network, disruptions=network.disruptions if "disruptions" in causes else ())
    return replace(setup, network=network, policy=Static(), policy_name="static", detailed=False)


def _steps(stages: Mapping[str, Outcome], measure: str, planned: float) -> dict[str, Mean]:
    """A cause that the case does not have gets exactly 0."""
    first, realized = stages["execution"], list(stages.values())[-1].mean(measure)
    nothing = Mean.plain(np.zeros(realized.futures))
    steps = dict.fromkeys(_CAUSES, nothing)
    steps["execution"] = Mean.plain(np.resize(first.mean(measure).raw, realized.futures)) - planned
    for before, (cause, stage) in zip(stages.values(), list(stages.items())[1:], strict=False):
        steps[cause] = stage.mean_above(before, measure)
    # Each step allows only for the luck that can touch it. The first random one takes up what that leaves over.
    closing = next((cause for cause in ("demand", "returns") if cause in stages), "execution")
    if closing != "execution" or first.design.futures > 1:
        steps[closing] = realized - planned - sum((step for cause, step in steps.items() if cause != closing), nothing)
    return {"plan": nothing + planned, **steps, "realized": realized}
