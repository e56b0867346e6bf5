"""What a plan saves against keeping today's sites, and which of its changes bring that."""

from typing import Any

import numpy as np
import pandas as pd

from optimizer.answer.tables import plan_summary
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from optimizer.search.planning import route
from scenarios.errors import InfeasibleError
from scenarios.network import Network

_ROUTED_FLOWS = 400_000  # over all the changes that are valued, which keeps this quick beside the plan itself
_MOST_CHANGES = 12
_TYPES = {"site": object, "change": object, "period": int, "added": float, "worth": float, "needed": bool}


def against_today(
    problem: Problem, solution: Solution, given: tuple[Configuration, Solution | None] | None = None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary's `today` and the table `plan_changes`. Nothing for a network that is designed from scratch.

    `given` is today's sites and their flows, if they are not simply those that exist.
    """
    network, chosen, settings = problem.network, solution.sites_by_period, problem.network.settings
    if not network.sites.existing.any():
        return {}, {}
    today = given[0] if given else _todays_sites(network, chosen)
    changed = np.flatnonzero(((chosen.open != today.open) | (chosen.added != today.added)).any(axis=1)).tolist()
    # Given sites are routed in continuous units, so the plan's own must be too.
    exact = not len(changed) or (settings.rules != "paper" and not settings.planning.whole_units)
    if (planned := _outcome(problem, solution if exact else routed(problem, chosen))) is None:
        return {}, {}
    kept = _outcome(problem, given[1] if given else routed(problem, today)) if len(changed) else planned
    saving = _saving(kept, planned) if kept else None
    about = {"feasible": kept is not None, "allowed": is_allowed(problem, today), "saving": saving}

    rows = [_change(network, today, chosen, site) for site in changed]
    affordable = 0 if settings.planning.single_sourcing else min(_ROUTED_FLOWS // solution.flow.size, _MOST_CHANGES)
    if len(changed) <= max(affordable, 1):
        for site, row in zip(changed, rows, strict=True):
            without = kept if len(changed) == 1 else _outcome(problem, routed(problem, _undone(chosen, today, site)))
            row |= {"worth": _saving(without, planned) if without else np.nan, "needed": without is None}
    changes = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    changes = changes.sort_values(["needed", "worth"], ascending=False, kind="stable", ignore_index=True)
    return {"today": about | (kept or {})}, {"plan_changes": changes}


def is_allowed(problem: Problem, sites: Configuration) -> bool:
    """Whether a plan could have chosen these sites, by their status and the limits on their number."""
    given, planning = problem.network.sites, problem.network.settings.planning
    limits = (given.is_plant, planning.max_open_plants), (given.is_warehouse, planning.max_open_warehouses)
    too_many = any(most is not None and sites.open[kind].sum(axis=0).max() > most for kind, most in limits)
    against = (sites.open & given.forced_closed) | (~sites.open & given.forced_open)
    return not (too_many or against.any() or (sites.added < given.expansion_minimum).any())


def _todays_sites(network: Network, chosen: Configuration) -> Configuration:
    """The sites that exist, and the projects that are already decided. Where no supplier is said to exist, nothing
    says who supplies today, so the plan's do."""
    sites = network.sites
    unstated = sites.is_supplier & (not sites.existing[sites.is_supplier].any())
    is_open = np.where(unstated[:, None], chosen.open, sites.existing[:, None])
    for project in sorted(network.state.projects, key=lambda project: project.period):
        is_open[project.site, project.period :] = project.kind != "close"
    return Configuration(is_open, np.zeros(is_open.shape))


def _undone(chosen: Configuration, today: Configuration, site: int) -> Configuration:
    is_open, added = chosen.open.copy(), chosen.added.copy()
    is_open[site], added[site] = today.open[site], 0
    return Configuration(is_open, added)


def _change(network: Network, today: Configuration, chosen: Configuration, site: int) -> dict[str, Any]:
    """All that happens to a site, named after the first thing."""
    differs = chosen.open[site] != today.open[site]
    first = int(np.argmax(differs if differs.any() else chosen.added[site] > 0))
    change = "expanded" if not differs.any() else "opened" if chosen.open[site, first] else "closed"
    row = {"site": network.sites.names[site], "change": change, "period": first + 1}
    return row | {"added": chosen.added[site].sum(), "worth": np.nan, "needed": False}


def routed(problem: Problem, configuration: Configuration) -> Solution | None:
    try:
        return route(problem, configuration)
    except InfeasibleError:
        return None


def _outcome(problem: Problem, solution: Solution | None) -> dict[str, Any] | None:
    if solution is None:
        return None
    summary = plan_summary(problem, solution)
    kept = {key: summary[key] for key in ("total_cost", "costs", "profit", "co2_t") if key in summary}
    return kept | {"short": float(solution.short.sum())}


def _saving(without: dict[str, Any], planned: dict[str, Any]) -> float:
    """With prices, the gain in profit."""
    return (
        planned["profit"] - without["profit"] if "profit" in planned else without["total_cost"] - planned["total_cost"]
    )
