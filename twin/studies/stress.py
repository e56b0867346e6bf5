"""Stress tests: each site out in turn, the worst pairs, the case's scenarios, and the breaking point."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any

from reports.results import Results
from reports.spool import LazyTables
from twin.policies.builtin import Triggered
from twin.policies.naming import PolicyLike, listed
from twin.policies.words import in_words
from twin.studies.exposure import exposure, worst_pairs
from twin.studies.named_scenarios import scenario_table, setups_in
from twin.studies.outages import Outage, false_alarm, outages_of, require_sites, struck
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.reverse import Question, breaking_point, varied_by
from twin.studies.run import policy_text
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in, require_whole
from twin.studies.trials import Setup, run_trials

_USUAL_OUTAGE_DAYS = 60
_SHARE_OF_REPLICATIONS = 0.3  # paired runs need fewer futures
_REPLANNED_FUTURES = 5  # in a large network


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
        setups = setups_in(session, plans, "base", given)
        static = setups[0]
        few = session.fewer_if_large(count, _REPLANNED_FUTURES, "whatever involves replanning") if setups[1:] else count
        outages = outages_of(network, static.plan, start_day, days, names_in(sites), countries, borders)
        if question is not None:
            every = outages_of(network, static.plan, start_day, days, (), countries=True, borders=True)
            varied = varied_by(question, session.case, every)
        # The case's random disruptions would drown the effect of one outage in so few futures.
        scheduled = replace(network, disruptions=tuple(d for d in network.disruptions if not d.per_year))
        quiet = [replace(setup, network=scheduled) for setup in setups[:2]]
        base = [_undisturbed(session, *each, outages[0]) for each in zip(quiet, (count, few), strict=False)]

        tables = exposure(session, quiet, base, outages)
        if pairs:
            tables["pairs"] = worst_pairs(session, quiet[0], base[0], outages)
        if named_scenarios:
            tables["scenarios"] = scenario_table(session, plans, given, setups, few)
        if question is not None:
            judged, futures = (quiet[-1], few) if policies else (quiet[0], count)
            tables["breaking_point"] = breaking_point(session, judged, question, varied, start_day, futures).assign(
                policy=judged.policy_name
            )
        summary, plan_tables = about_plan(static.plan)
        summary |= {
            "policy": setups[:2][-1].policy_name,
            "policy_words": in_words({setup.policy_name: setup.policy for setup in setups}),
            "replications": count,
            "replanned_replications": few,
            "start_day": start_day,
            "outage_days": days,
        }
        return session.finish(summary, tables | plan_tables)


def _undisturbed(session: Session, setup: Setup, futures: int, outage: Outage) -> LazyTables:
    """An outage makes `triggered` replan, which may pay by itself. So undisturbed, it replans on the same days."""
    if isinstance(setup.policy, Triggered):
        setup = replace(setup, network=struck(setup.network, false_alarm(outage)))
    name = f"{setup.policy_name} undisturbed"
    return run_trials(session, {name: setup}, range(futures), f"Simulating {name}")[name]
