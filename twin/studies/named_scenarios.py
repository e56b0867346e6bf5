"""A stress test's named scenarios under each policy, against the same policy and futures without them."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from scenarios.network import Network
from scenarios.resolve import network_of
from twin.estimates.means import Mean
from twin.policies.naming import PolicyLike, policies_named
from twin.studies.cautions import warn_of_failures
from twin.studies.foresight import setup_for
from twin.studies.margins import columns_of, not_comparable
from twin.studies.planning import FirstPlans
from twin.studies.records import unserved
from twin.studies.sampling import Outcome, Sampler
from twin.studies.session import Session
from twin.studies.trials import Setup, identity, run_trials
from twin.world.chance.incidents import foreseeable

_SERVICE = ("fill_rate", "served_share", "lost_units", "within_promise_share")
_LABEL = "Running the scenarios"


def setups_in(session: Session, plans: FirstPlans, scenario: str, given: Sequence[PolicyLike]) -> list[Setup]:
    """The static policy, and then the others."""
    network = network_of(session.case.with_scenario(scenario))
    policies = policies_named(["static", *(policy for policy in given if policy != "static")], network)
    return [setup_for(session, network, plans.of(network), scenario, name, policy) for name, policy in policies.items()]


def scenario_table(
    session: Session, plans: FirstPlans, given: Sequence[PolicyLike], usual: Sequence[Setup], count: int
) -> pd.DataFrame:
    """A scenario that only adds sure events shares the case's rare risks, so it needs no forced runs of its own."""
    setups, events = {_key(setup): setup for setup in usual}, dict[str, Setup]()
    for name, network in _comparable(session).items():
        if plans.of(network) is usual[0].baseline and _terms(session, network) == _terms(session, usual[0].network):
            own = [replace(setup, network=network, scenario=name) for setup in usual]
            events |= {_key(setup): setup for setup in own}
        else:
            own = setups_in(session, plans, name, given)
        setups |= {_key(setup): setup for setup in own}
    sampled = {key: setup for key, setup in setups.items() if key not in events}
    outcomes = Sampler(session, sampled).outcomes(count, label=_LABEL)
    tables = {key: each.tables for key, each in outcomes.items()} | run_trials(session, events, range(count), _LABEL)
    warn_of_failures(session, pd.concat([each["replications"] for each in tables.values()]))
    bases = {setup.policy_name: outcomes[_key(setup)] for setup in usual}
    table = pd.DataFrame([
        _names(session, setup) | _figures(tables[key]["replications"], outcomes.get(key), bases[setup.policy_name])
        for key, setup in setups.items()
    ])  # fmt: skip
    return table.astype(dict.fromkeys(table.columns[3:], float))


def _key(setup: Setup) -> str:
    return f"{setup.policy_name} in {setup.scenario}"


def _comparable(session: Session) -> dict[str, Network]:
    settings, networks = session.case.settings, {}
    for name in (name for name in settings.scenarios if name not in settings.applied_scenarios):
        network = network_of(session.case.with_scenario(name))
        if unlike := not_comparable(network, session.network):
            session.warn(f'The scenario "{name}" has another {unlike}, so it is not comparable. It was left out.')
        else:
            networks[name] = network
    return networks


def _terms(session: Session, network: Network) -> str:
    settings = network.settings
    return identity(session, foreseeable(network).disruptions, settings.uncertainty, settings.execution)


def _names(session: Session, setup: Setup) -> dict[str, object]:
    scenario = session.case.settings.scenarios.get(setup.scenario)
    description = scenario.description if scenario else ""
    return {"scenario": setup.scenario, "description": description, "policy": setup.policy_name}


def _figures(futures: pd.DataFrame, own: Outcome | None, base: Outcome) -> dict[str, object]:
    def more(measure: str) -> Mean:
        usual = base.mean(measure)
        return own.mean(measure) - usual if own else Mean.plain(futures[measure].to_numpy() - usual.raw)

    cost = more("total_cost")
    row = {"mean_cost": base.mean().value + cost.value, **columns_of("extra_cost", cost.estimate(), "")}
    if "profit" in futures:
        profit = more("profit")
        row["mean_profit"] = base.mean("profit").value + profit.value
        row |= columns_of("lost_profit", (-profit + 0.0).estimate())
    return row | futures.assign(lost_units=unserved(futures)).filter(_SERVICE).mean().to_dict()
