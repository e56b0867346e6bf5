"""The command: search, confirm, and hand over the improved case."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reports.results import Results
from scenarios.errors import InputError
from twin.improving.aims import Aim, TargetsLike
from twin.improving.confirming import MAIN_SHARE, Confirmation
from twin.improving.levers import Levers, Scope
from twin.improving.plans import Plans
from twin.improving.search import GIVEN, Search
from twin.policies.builtin import BuiltIn
from twin.policies.naming import PolicyLike, policy_of
from twin.policies.words import in_words
from twin.studies.foresight import setup_for
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.run import policy_text
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in, require_whole
from twin.studies.stakes import stakes_in

_BUDGET = {True: 1400, False: 2000}  # by whether the case is large
_LEAST_BUDGET, _LEAST_CONFIRMING = 50, 20
_WEIGHING = 0.1  # of the budget, at most, for the stakes of the risks
_CONFIRMING = 0.25  # of the budget, where there is no scouting
# A future with replans takes many times as long, so on a large case they get a small share of the budget.
_SCOUTING = {True: 0.76, False: 0.4}
_CONFIRMING_SCOUTED = {True: 0.8, False: 0.6}  # of what scouting leaves


def improve(
    case: CaseLike,
    *,
    target: TargetsLike = None,
    only: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    policy: PolicyLike | None = None,
    budget: int | None = None,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.95,
    scenario: ScenarioLike = None,
    seed: int | None = None,
    gap: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Search for the design that does best in the twin, and confirm it on fresh futures.

    `only` and `keep` name kinds of decision, or sites. A `policy` is kept unless `only` names `policy`. `budget` counts
    every simulated future. The results' `improved` is the case with the design in it.
    """
    aim, only, keep = Aim.parse(target, cvar_weight, cvar_level), names_in(only), names_in(keep)
    require_whole("--budget", budget, _LEAST_BUDGET)
    risk = {"cvar_weight": cvar_weight, "cvar_level": cvar_level} if cvar_weight else {}
    options: dict[str, Any] = {
        "target": [str(each) for each in aim.targets],
        "only": only,
        "keep": keep,
        "budget": budget,
        **risk,
    }
    options["policy"] = None if policy is None else policy_text(policy)
    running: dict[str, Any] = {"scenario": scenario, "gap": gap, "seed": seed, "workers": workers}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("improve", case, options, scheduler=scheduler, **running, **saving) as session:
        network = session.network
        scope = Scope.parse(network, only, keep, keep_policy=policy is not None)
        name, chosen = policy_of(policy, network)
        baseline = FirstPlans(session).of(network)
        levers = Levers(network, baseline.plan, scope)
        _require_claims(levers, aim)
        budget = budget or _BUDGET[levers.is_large]
        plans = Plans(session, levers, setup_for(session, network, baseline, session.case.scenario, name, chosen))

        stakes, weighing = stakes_in(session, plans.given, _WEIGHING * budget)
        futures = budget - weighing
        replans = plans.replans(GIVEN) or "policy" in scope.kinds
        scouting = round(futures * _SCOUTING[levers.is_large]) if replans and scope.kinds != {"policy"} else 0
        share = _CONFIRMING_SCOUTED[levers.is_large] if scouting else _CONFIRMING
        confirming = max(round((futures - scouting) * share), _LEAST_CONFIRMING)
        search = Search(session, levers, plans, aim, stakes, MAIN_SHARE * confirming / 2)
        winner = search.best(min(scouting, futures - confirming), futures - confirming)
        left = min(futures - search.judge.spent, 2 * confirming)
        confirmation = Confirmation(session, levers, plans, aim, stakes, winner, left)

        design, tables = confirmation.design, confirmation.tables(search.judge)
        summary, plan_tables = about_plan(plans.setup(design).plan)
        summary |= confirmation.summary() | {
            "policy_words": in_words(dict([plans.policy(GIVEN), plans.policy(design)])),
            "decisions": sorted(scope.kinds),
            "cvar_weight": cvar_weight,
            "cvar_level": cvar_level,
            "budget": budget,
            "futures_used": weighing + search.judge.spent + confirmation.judge.spent,
            "designs_tried": len(search.judge.reached),
        }
        improved = plans.case(design)
        if policy is not None and design != GIVEN and _is_nameable(summary["policy"], plans.policy(design)[1]):
            improved = improved.with_settings(execution={"policy": summary["policy"]})
        return session.finish(summary, tables | plan_tables, improved)


def _is_nameable(name: str, policy: object) -> bool:
    """A case is data, so it can name only a built-in policy."""
    return isinstance(policy, BuiltIn) and name != type(policy).__name__


def _require_claims(levers: Levers, aim: Aim) -> None:
    for target in aim.targets:
        if not levers.has_claims and target.measure.startswith(("within_promise", "turnaround")):
            raise InputError(f"--target {target}: this case has no warranty claims. Choose a measure of its orders.")
