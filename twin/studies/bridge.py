"""The cost bridge: from the plan to the realized cost, by switching on one cause after another in the same futures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.network import Floats, Network
from twin.policies.builtin import Static
from twin.studies.session import Session
from twin.studies.statistics import estimate
from twin.studies.trials import Setup, run_trials


def bridge(session: Session, setup: Setup, realized: Floats) -> pd.DataFrame:
    """A cause that the case does not have repeats the runs before it, so its step is exactly zero."""
    network, uncertainty = setup.network, setup.network.settings.uncertainty
    has_returns = bool(setup.plan.problem.returns.any())
    present = {
        "execution": True,
        "demand": uncertainty.random_demand,
        "returns": uncertainty.random_returns and has_returns,
        "disruptions": bool(network.disruptions),
        "replanning": bool(setup.policy.review_days != 0 or setup.policy.on_disruption),
    }
    causes = [cause for cause, is_there in present.items() if is_there]
    stages = {cause: _stage(setup, causes[: number + 1]) for number, cause in enumerate(causes[:-1])}
    costs = {causes[-1]: realized}
    if "execution" in stages and not uncertainty.transit_spread_pct:  # nothing in it is random
        costs |= _costs(session, {"execution": stages.pop("execution")}, 1)
    costs |= _costs(session, stages, len(realized))

    level = np.full(len(realized), setup.plan.solution.cost)
    rows = [{"step": "plan", **estimate(level)}]
    for cause in present:
        before, level = level, np.broadcast_to(costs.get(cause, level), level.shape)
        rows.append({"step": cause, **estimate(level - before)})
    return pd.DataFrame([*rows, {"step": "realized", **estimate(realized)}]).astype({"ci_low": float, "ci_high": float})


def without_chance(network: Network, **switches: object) -> Network:
    """The network with other uncertainty settings."""
    uncertainty = network.settings.uncertainty.model_copy(update=switches)
    return replace(network, settings=network.settings.model_copy(update={"uncertainty": uncertainty}))


def _stage(setup: Setup, causes: list[str]) -> Setup:
    network = without_chance(setup.network, random_demand="demand" in causes, random_returns="returns" in causes)
    network = replace(network, disruptions=network.disruptions if "disruptions" in causes else ())
    return replace(setup, network=network, policy=Static(), policy_name="static", detailed=False)


def _costs(session: Session, stages: dict[str, Setup], count: int) -> dict[str, Floats]:
    named = {f"bridge step {cause}": stage for cause, stage in stages.items()}
    outcomes = run_trials(session, named, range(count), "Tracing the causes").values()
    return {
        cause: tables["replications"]["total_cost"].to_numpy() for cause, tables in zip(stages, outcomes, strict=True)
    }
