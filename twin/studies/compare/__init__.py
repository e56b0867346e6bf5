"""Several policies, or several options under one policy, on the same futures."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from reports.results import Results
from reports.spool import LazyTables
from scenarios.errors import InputError
from twin.policies.builtin import BUILT_IN
from twin.policies.naming import PolicyLike, listed
from twin.policies.words import in_words
from twin.studies import foresight
from twin.studies.compare import tables
from twin.studies.compare.contenders import Contender, option_contenders, policy_contenders
from twin.studies.compare.standings import Standings
from twin.studies.planning import about_plan
from twin.studies.run import policy_text, require_precision
from twin.studies.sampling import Outcome, sample
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in
from twin.studies.trials import Setup

_REPLANNED_FUTURES, _MANY_POLICIES_FUTURES, _HINDSIGHT_FUTURES = 30, 12, 10  # in a large network


def compare(
    case: CaseLike,
    policies: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    options: str | Sequence[str] | None = None,
    scenario: ScenarioLike = None,
    replications: int | None = None,
    precision: float | None = None,
    hindsight: bool = True,
    seed: int | None = None,
    gap: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run policies, by default all the built-in ones, through the same futures.

    With `options`, compare the case as it stands with those scenarios, taken as decisions: each gets its own plan, and
    all have the one policy given, or else their own. Each of several `scenario`s is a world in which all are tried;
    `a+b` combines two. For policies, `hindsight` also solves the futures with full knowledge, which gives the regret.
    """
    decisions, scenarios = names_in(options), list(dict.fromkeys(names_in(scenario)))
    given: list[PolicyLike] = listed(policies) or ([] if decisions else list(BUILT_IN))
    if decisions and len(given) > 1:
        raise InputError("--option compares under one --policy. Give one, or compare the policies without --option.")
    apart = scenarios if decisions or len(scenarios) > 1 else []
    flags = {"option": decisions, "policy": list(map(policy_text, given)), "precision": precision}
    chance: dict[str, Any] = {"scenario": () if apart else scenarios, "seed": seed, "replications": replications}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    running: dict[str, Any] = {"gap": gap, "workers": workers, "scheduler": scheduler}
    with Session("compare", case, flags | {"no_hindsight": not hindsight}, **running, **chance, **saving) as session:
        require_precision(precision)
        session.repeat_with("scenario", apart)
        if decisions:
            policy = given[0] if given else None
            return _held(session, "option", option_contenders(session, apart, decisions, policy), precision, False)
        worlds = [session.case.with_scenario(name) for name in apart] or [session.case]
        return _held(session, "policy", policy_contenders(session, worlds, given), precision, hindsight)


def _held(
    session: Session, key: str, contenders: Sequence[Contender], precision: float | None, hindsight: bool
) -> Results:
    def standings_of(outcomes: Mapping[str, Outcome]) -> list[Standings]:
        groups = [list(group) for _, group in groupby(contenders, lambda one: one.scenario)]
        same = session.case.settings.study.same_within_pct
        return [Standings(key, group, {c.name: outcomes[c.key] for c in group if c.setup}, same) for group in groups]

    def spread(outcomes: Mapping[str, Outcome]) -> float:
        return max(each.spread() for each in standings_of(outcomes) if each.outcomes)

    setups, about = {one.key: one.setup for one in contenders if one.setup}, cache(about_plan)
    replanning = [
        setup.policy_name for setup in setups.values() if setup.policy.review_days or setup.policy.on_disruption
    ]
    if len(replanning) > 1:
        most = _MANY_POLICIES_FUTURES if len(set(replanning)) > 2 else _REPLANNED_FUTURES
        session.replications = session.fewer_if_large(session.replications, most, "this comparison")
    standings = standings_of(sample(session, setups, precision, spread))
    plans = {name: about(setup.plan) for name, setup in setups.items()}
    first = next(each for each in standings if each.outcomes)
    summary, plan_tables = plans[first.best.key]
    summary = summary | _summary(first) | {"format": max(session.summary["format"], 2 if key == "option" else 1)}
    known = _hindsight(session, setups.values(), summary["replications"]) if hindsight else None
    ranking = LazyTables(tables.ranking(standings, plans, known))
    return session.finish(
        summary, ranking | tables.futures(standings) | plan_tables | tables.every_plan(standings, plans)
    )


def _hindsight(session: Session, setups: Iterable[Setup], futures: int) -> pd.DataFrame:
    futures = session.fewer_if_large(futures, _HINDSIGHT_FUTURES, "the hindsight reference")
    worlds = {setup.scenario: setup for setup in setups}.values()
    return pd.concat([foresight.hindsight(session, world, range(futures)) for world in worlds], ignore_index=True)


def _summary(first: Standings) -> dict[str, Any]:
    policies = {one.setup.policy_name: one.setup.policy for one in first.contenders if one.setup}
    summary: dict[str, Any] = {
        "policies": list(policies),
        "policy_words": in_words(policies),
        "replications": first.outcomes[first.best.name].objective.futures,
        "plan_scenario": first.scenario,
        "best": first.best.name,
        "verdict": first.verdict(),
    }
    if first.key == "option":
        summary |= {"options": [one.name for one in first.contenders], "policy": next(iter(policies))}
    return summary
