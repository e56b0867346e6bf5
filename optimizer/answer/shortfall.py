"""Why there is no plan: the least demand, returns or stock that would have to be given up, and what limits it."""

from dataclasses import replace

import numpy as np

from optimizer.answer.accounts import returns_of
from optimizer.answer.mends import mends_of
from optimizer.model.formulation import Formulation, formulate
from optimizer.question.labels import amount, describe, some
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from optimizer.question.site_rules import possible_states
from optimizer.question.solution import Configuration
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome
from scenarios.errors import InfeasibleError
from scenarios.network import Floats

_SMALL = 1e-6
_SECONDS = 30.0
_SLACKS = {  # the variable, its price, its axes, and the words for it
    "short": ("shortage_cost", "KT", "Demand is short by {} units"),
    "uncollected": ("uncollected_cost", "KT", "{} returns cannot be collected and mended"),
    "discarded": ("discard_cost", "NT", "{} units in stock or in transit have nowhere to go"),
}
_LIMITS = {
    "limit_capacity": ("capacity", "ST"),
    "limit_product_capacity": ("product capacity", "OT"),
    "limit_lane": ("lane capacity", "BT"),
    "limit_repairs": ("repair_capacity", "ST"),
    "limit_storage": ("storage_capacity", "ST"),
}
_SETTINGS = (
    "single_sourcing", "max_delivery_km", "change_periods", "max_changes_per_period", "max_open_plants",
    "max_open_warehouses", "returns_cross_borders", "max_co2_t",
)  # fmt: skip


def infeasible(problem: Problem, rules: Rules, configuration: Configuration | None, limits: Limits) -> InfeasibleError:
    """The error for a problem that has no plan."""
    limits = replace(limits, gap=1e-4, options={}, nodes=None).lasting(_SECONDS)
    formulation, outcome = _least_slack(problem, rules, configuration, limits)
    if outcome.status == "infeasible":
        return InfeasibleError(
            "\n".join(["No plan meets the case.", *(_site_conflicts(problem) or _other_causes(problem))])
        )
    if outcome.x is None:
        return InfeasibleError("No plan meets the case, and the time ran out before the cause was found.")
    lines = ["No plan meets the case.", *_given_up(problem, formulation, outcome.x)]
    continuous = replace(rules, whole_units=False, as_printed=False, single_sourcing=False)
    flows, priced = _least_slack(problem, continuous, formulation.configuration(outcome.x), limits)
    if priced.duals is not None:
        lines += _bottlenecks(flows, priced.duals)
    lines += _settings_in_the_way(problem)
    mends = mends_of(problem, rules, limits) if configuration is None else []
    lines += mends or ["Add capacity, sites or lanes."]
    short = (
        formulation.values(outcome.x, "short") * np.isinf(problem.shortage_cost) > _SMALL * formulation.units.quantity
    )
    if products := [
        describe(problem, "P", [one]) for one in np.unique(problem.network.market_product[short.any(axis=1)])
    ]:
        lines.append(f"Or give a shortage_cost in products, so that demand may go unmet: {some(products)}.")
    return InfeasibleError("\n".join(lines))


def _least_slack(
    problem: Problem, rules: Rules, configuration: Configuration | None, limits: Limits
) -> tuple[Formulation, Outcome]:
    """Allow each forbidden slack at a price of one, and make everything else free."""
    prices = {name: np.isinf(getattr(problem, name)).astype(float) for name, _, _ in _SLACKS.values()}
    free = np.zeros(problem.demand.shape)
    priced = replace(problem, **prices, lost_revenue=free, shortage_nudge=free)
    formulation = formulate(priced, rules, configuration)
    program = formulation.program
    cost = np.zeros_like(program.cost)
    for variable in _SLACKS:
        columns = formulation.columns(variable)
        cost[columns] = program.cost[columns] > 0
    return formulation, run(replace(program, cost=cost, offset=0.0), limits)


def _given_up(problem: Problem, formulation: Formulation, x: Floats) -> list[str]:
    lines = []
    for variable, (_, axes, sentence) in _SLACKS.items():
        units = formulation.values(x, variable) * (formulation.program.cost[formulation.columns(variable)] > 0)
        places = sorted(
            np.argwhere(units > _SMALL * formulation.units.quantity).tolist(),
            key=lambda index: (index[-1], -units[*index]),
        )
        if places:
            listed = [f"{amount(units[*index])} at {describe(problem, axes, index)}" for index in places]
            lines.append(f"{sentence.format(amount(units.sum()))}: {some(listed)}.")
    return lines


def _bottlenecks(formulation: Formulation, duals: Floats) -> list[str]:
    lines = []
    for family, (limit, axes) in _LIMITS.items():
        keys = formulation.template.row_keys[family]
        is_open = formulation.program.upper[formulation.columns("open")] > 0
        sites = {"S": is_open, "O": is_open[formulation.problem.network.operations.site]}
        is_open = sites[axes[0]][keys[:, 0]] if axes[0] in sites else np.ones((len(keys), 1), dtype=bool)
        binding = np.argwhere((duals[formulation.rows(family)].T < -_SMALL) & is_open.T)
        if listed := [describe(formulation.problem, axes, [*keys[row], step]) for step, row in binding]:
            lines.append(f"More {limit} would help at {some(listed)}.")
    return lines or ["No open site's capacity is the cause: look for a missing lane, or a site that cannot be open."]


def _settings_in_the_way(problem: Problem) -> list[str]:
    planning = problem.network.settings.planning
    changed = [name for name in _SETTINGS if getattr(planning, name) != type(planning).model_fields[name].default]
    return [f"These planning settings also limit the plan: {', '.join(changed)}."] if changed else []


def _site_conflicts(problem: Problem) -> list[str]:
    """The first step at which a site has no state left, or too many sites have no choice."""
    planning, sites = problem.network.settings.planning, problem.network.sites
    opens, closes = possible_states(problem.was_open, vars(problem))
    can_open, can_close = problem.was_open, ~problem.was_open
    for step in range(problem.steps):
        was_open, was_closed = ~can_close, ~can_open
        can_open, can_close = opens[:, step], closes[:, step]
        if len(stuck := np.flatnonzero(~can_open & ~can_close)):
            where = some([describe(problem, "ST", (site, step)) for site in stuck])
            return [f"Status, projects and lead times let a site be neither open nor closed: {where}."]
        for setting, forced in (
            ("max_open_plants", ~can_close & sites.is_plant),
            ("max_open_warehouses", ~can_close & sites.is_warehouse),
            ("max_changes_per_period", was_open & ~can_open | was_closed & ~can_close),
        ):
            most = getattr(planning, setting)
            if most is not None and forced.sum() > most:
                names = some([describe(problem, "S", [site]) for site in np.flatnonzero(forced)])
                when = describe(problem, "T", [step])
                return [f"{setting} is {most}, but {forced.sum()} sites have no choice in {when}: {names}. Raise it."]
    return []


def _other_causes(problem: Problem) -> list[str]:
    if len(unsold := np.argwhere(returns_of(problem, problem.demand) < -_SMALL)):
        return [f"Returns ({describe(problem, 'KT', unsold[0])}) are fewer than the claims on demand that goes unmet."]
    return [*_settings_in_the_way(problem), "The rules on sites conflict. Relax a setting, or the status of a site."]
