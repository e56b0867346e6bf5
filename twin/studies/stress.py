"""Stress tests: each site out in turn, the worst pairs, the case's scenarios, and the breaking point."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any

import pandas as pd

from reports.results import Results
from reports.spool import LazyTables
from scenarios.network import Network
from scenarios.resolve import network_of
from twin.policies.builtin import Triggered
from twin.policies.naming import PolicyLike, listed, policies_named
from twin.policies.words import in_words
from twin.studies.cautions import warn_of_failures
from twin.studies.exposure import exposure, paired, worst_pairs
from twin.studies.foresight import foreseeable, setup_for
from twin.studies.outages import Outage, false_alarm, outages_of, require_sites, struck
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.records import unserved
from twin.studies.reverse import Question, breaking_point, varied_by
from twin.studies.run import policy_text
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in, require_whole
from twin.studies.trials import Setup, identity, run_trials

_SERVICE = ("fill_rate", "served_share", "lost_units", "within_promise_share")
_USUAL_OUTAGE_DAYS = 60
_SHARE_OF_REPLICATIONS = 0.3  # paired runs need fewer futures


def stress(
    case: CaseLike,
    policies: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    start_day: int = 0,
    days: int | None = None,
    sites: str | Sequence[str] | None = None,
    countries: bool = False,
    borders: bool = False,
    pairs: bool = True,
    named_scenarios: bool = True,
    reverse: str | None = None,
    vary: str = "days",
    target: str = "fill_rate=0.95",
    scenario: ScenarioLike = None,
    replications: int | None = None,
    seed: int | None = None,
    gap: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Take each site out from `start_day` for `days`, and run the case's named scenarios under each policy.

    Damage is measured under the static policy. What replanning wins back is measured with the first other one, by
    default `triggered`. `reverse` names a site or a disruption, whose `vary` is raised until `target` is missed.
    """
    given = listed(policies) or ["triggered"]
    options: dict[str, object] = {
        "policy": [policy_text(policy) for policy in given],
        "start_day": start_day or None,
        "days": days,
    }
    options |= {"site": names_in(sites), "countries": countries, "borders": borders}
    options |= {"no_pairs": not pairs, "no_scenarios": not named_scenarios}
    options |= {"reverse": reverse, "vary": vary, "target": target} if reverse else {}
    chance: dict[str, Any] = {"scenario": scenario, "gap": gap, "seed": seed, "replications": replications}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("stress", case, options, workers=workers, scheduler=scheduler, **chance, **saving) as session:
        network, last = session.network, session.network.horizon_days - 1
        require_whole("--start-day", start_day, 0, last)
        require_whole("--days", days, 1)
        require_sites(network, names_in(sites))
        question = None if reverse is None else Question.parse(reverse, vary, target)
        days = min(days or _USUAL_OUTAGE_DAYS, last + 1 - start_day)
        count = replications or max(ceil(session.replications * _SHARE_OF_REPLICATIONS), min(session.replications, 2))

        plans = FirstPlans(session)
        setups = _setups(session, plans, "base", given)
        static = setups[0]
        outages = outages_of(network, static.plan, start_day, days, names_in(sites), countries, borders)
        if question is not None:
            every = outages_of(network, static.plan, start_day, days, (), countries=True, borders=True)
            varied = varied_by(question, session.case, every)
        # The case's random disruptions would drown the effect of one outage in so few futures.
        scheduled = replace(network, disruptions=tuple(d for d in network.disruptions if not d.per_year))
        quiet = [replace(setup, network=scheduled) for setup in setups[:2]]
        base = _outcomes(session, [_as_alert(setup, outages[0]) for setup in quiet], count)

        tables = exposure(session, quiet, base, outages)
        if pairs:
            tables["pairs"] = worst_pairs(session, quiet[0], base[0], outages)
        if named_scenarios:
            tables["scenarios"] = _scenarios(session, plans, given, setups, count)
        if question is not None:
            judged = quiet[-1] if policies else quiet[0]
            tables["breaking_point"] = breaking_point(session, judged, question, varied, start_day, count).assign(
                policy=judged.policy_name
            )
        summary, plan_tables = about_plan(static.plan)
        summary |= {
            "policy": setups[:2][-1].policy_name,
            "policy_words": in_words({setup.policy_name: setup.policy for setup in setups}),
            "replications": count,
            "start_day": start_day,
            "outage_days": days,
        }
        return session.finish(summary, tables | plan_tables)


def _setups(session: Session, plans: FirstPlans, scenario: str, given: Sequence[PolicyLike]) -> list[Setup]:
    """The static policy, and then the others."""
    network = network_of(session.case.with_scenario(scenario))
    policies = policies_named(["static", *(policy for policy in given if policy != "static")], network)
    return [setup_for(session, network, plans.of(network), scenario, name, policy) for name, policy in policies.items()]


def _as_alert(setup: Setup, outage: Outage) -> Setup:
    """An outage makes `triggered` replan, which may pay by itself. So undisturbed, it replans on the same days."""
    if not isinstance(setup.policy, Triggered):
        return setup
    return replace(setup, network=struck(setup.network, false_alarm(outage)))


def _outcomes(
    session: Session, setups: Sequence[Setup], count: int, label: str = "Simulating undisturbed"
) -> list[LazyTables]:
    keyed = {f"{setup.policy_name} in {setup.scenario}": setup for setup in setups}
    return list(run_trials(session, keyed, range(count), label).values())


def _scenarios(
    session: Session, plans: FirstPlans, given: Sequence[PolicyLike], usual: Sequence[Setup], count: int
) -> pd.DataFrame:
    """Scenarios by policies. Extra cost is against the same policy and futures without the scenario."""

    def risks(network: Network) -> str:
        return identity(session, foreseeable(network).disruptions, network.settings.uncertainty)

    settings, setups = session.case.settings, []
    for name in settings.scenarios:
        if name not in settings.applied_scenarios:
            network = network_of(session.case.with_scenario(name))
            if network.horizon_days != session.network.horizon_days:
                session.warn(
                    f'The scenario "{name}" has another horizon, so its cost is not comparable. It was left out.'
                )
            elif plans.of(network) is usual[0].baseline and risks(network) == risks(usual[0].network):
                setups += [replace(setup, network=network, scenario=name) for setup in usual]
            else:
                setups += _setups(session, plans, name, given)
    outcomes = _outcomes(session, [*usual, *setups], count, "Running the scenarios")
    warn_of_failures(session, pd.concat([tables["replications"] for tables in outcomes]))
    undisturbed = {setup.policy_name: tables for setup, tables in zip(usual, outcomes, strict=False)}
    rows = [
        _row(setup, tables, undisturbed[setup.policy_name], session)
        for setup, tables in zip([*usual, *setups], outcomes, strict=True)
    ]
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(table.columns[3:], float))


def _row(setup: Setup, own: LazyTables, undisturbed: LazyTables, session: Session) -> dict[str, object]:
    futures, scenario = own["replications"], session.case.settings.scenarios.get(setup.scenario)
    description = scenario.description if scenario else ""
    service = futures.assign(lost_units=unserved(futures)).filter(_SERVICE).mean()
    means = futures.filter(["total_cost", "profit"]).mean().rename({"total_cost": "cost"}).add_prefix("mean_")
    names = {"scenario": setup.scenario, "description": description, "policy": setup.policy_name}
    return {**names, **means, **paired(own, undisturbed), **service}
