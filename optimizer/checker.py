"""A second opinion on every plan: feasibility and cost, recomputed from the arrays without the Pyomo model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from optimizer.accounts import Activity, activity_of, costs_of, returns_of, summed_by
from optimizer.labels import amount, describe
from optimizer.problem import Problem
from optimizer.rules import Rules, as_planned, rounding_room, rules_of
from optimizer.solution import Solution
from scenarios.errors import TwinError
from scenarios.network import Floats

_UNITS = 1e-4  # a violation counts if it passes this many units plus this share of the quantity
_SHARE = 1e-7
_ROUNDING = 1e-14  # of the whole problem's volume: a small quantity can be the difference of two huge ones
_COST_SHARE = 1e-6

# What is wrong, the axes, and by how much at each position; a test is passed where the amount is not positive.
Test = tuple[str, str, np.ndarray]


def check(problem: Problem, solution: Solution, *, sites_given: bool = False) -> None:
    """Raise `TwinError` unless the plan is feasible and costs what it says.

    With `sites_given` the configuration was not the optimizer's choice, so only the flows answer for themselves.
    """
    rules = rules_of(problem, solution.physical)
    problem = as_planned(problem, rules)
    activity = activity_of(problem, rules, solution)
    tests = [
        *_quantities(problem, rules, solution),
        *_balances(problem, rules, solution, activity),
        *_limits(problem, rules, solution, activity),
    ]
    if not sites_given:
        tests += _sites(problem, solution, activity)
    volumes = problem.demand, problem.returns, problem.opening_stock, problem.receipts
    noise = _ROUNDING * sum(volume.sum() for volume in volumes)
    faults = [_fault(problem, *test) for test in tests if not np.all(test[2] <= noise * (test[2].dtype.kind == "f"))]
    cost = sum(float(item.amounts.sum()) for item in costs_of(problem, solution, activity))
    if not abs(cost - solution.cost) <= _COST_SHARE * abs(cost) + 0.01:
        faults.append(f"its cost is {amount(cost)}, not {amount(solution.cost)}")
    if solution.lower_bound > cost + _COST_SHARE * abs(cost) + 0.01:
        faults.append(f"its lower bound, {amount(solution.lower_bound)}, is above its cost")
    if faults:
        raise TwinError(f"The plan failed its check and was not used: {'; '.join(faults)}.")


def _fault(problem: Problem, what: str, axes: str, excess: np.ndarray) -> str:
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    by = "" if excess.dtype == bool else f" by {amount(excess[worst])}"
    return f"{what} ({describe(problem, axes, worst)}){by}"


def _over(quantity: ArrayLike, limit: ArrayLike) -> Floats:
    excess = np.subtract(quantity, limit)
    return np.where(excess <= _UNITS + _SHARE * np.abs(limit), 0.0, excess)


def _apart(one: Floats, other: Floats, room: Floats | float = 0.0) -> Floats:
    distance = np.abs(one - other)
    return np.where(distance <= _UNITS + _SHARE * np.abs(other) + room, 0.0, distance)


def _quantities(problem: Problem, rules: Rules, solution: Solution) -> Iterator[Test]:
    axes = {"make": "SPT", "flow": "LPT", "stock": "SPT", "discarded": "SPT", "short": "MPT", "uncollected": "MPT"}
    for name in axes:
        values = getattr(solution, name)
        yield f"{name} is negative or not a number", axes[name], ~(np.isfinite(values) & (values >= 0))
        if rules.whole_units:
            yield f"{name} is not whole", axes[name], values != np.round(values)
    is_plant = problem.network.sites.is_plant[:, None, None]
    yield "a warehouse makes goods", "SPT", _over(solution.make * ~is_plant, 0)
    yield "a plant holds stock", "SPT", _over(solution.stock * is_plant, 0)
    yield "demand that must be met is short", "MPT", _over(solution.short * np.isinf(problem.shortage_cost), 0)
    must_collect = np.isinf(problem.uncollected_cost)[:, None]
    yield "returns are left uncollected", "MPT", _over(solution.uncollected * must_collect, 0)


def _balances(problem: Problem, rules: Rules, solution: Solution, activity: Activity) -> Iterator[Test]:
    yield "deliveries do not match demand", "MPT", _apart(activity.delivered + solution.short, problem.demand)
    room = rounding_room(problem) if rules.whole_units else 0.0
    handled = activity.collected + solution.uncollected
    yield "collections do not match returns", "MPT", _apart(handled, returns_of(problem, solution.short), room)
    yield "the wrong share is remanufactured", "SPT", _apart(activity.sent_on, activity.due_at_plants)

    before = np.concatenate([problem.opening_stock[..., None], solution.stock[..., :-1]], axis=2)
    gained = before + solution.make + activity.received + problem.receipts
    used = solution.stock + activity.shipped + activity.scrapped + solution.discarded
    yield "stock does not balance", "SPT", _apart(used, gained)
    given = problem.receipts + problem.opening_stock[..., None] * (np.arange(problem.steps) == 0)
    may_discard = given * np.isfinite(problem.discard_cost)[:, None]
    yield "too much is discarded", "SPT", _over(solution.discarded, may_discard)


def _limits(problem: Problem, rules: Rules, solution: Solution, activity: Activity) -> Iterator[Test]:
    load, stock = activity.load, solution.stock.sum(axis=1)
    yield "capacity is exceeded", "ST", _over(load.sum(axis=1), activity.capacity)
    yield "a product's capacity is exceeded", "SPT", _over(load, activity.product_capacity)
    yield "repair capacity is exceeded", "ST", _over(activity.return_load.sum(axis=1), problem.repair_capacity)
    yield "storage is exceeded", "ST", _over(stock, problem.storage_capacity)
    yield "a lane's limit is exceeded", "LPT", _over(solution.flow, problem.lane_limit)
    if rules.closed_sites_idle:
        handled = stock + (solution.make + activity.received + activity.shipped + activity.returned).sum(axis=1)
        yield "a closed site is used", "ST", _over(handled * ~solution.configuration.open, 0)
    if rules.single_sourcing:
        network, used = problem.network, (solution.flow.sum(axis=1) > _UNITS).astype(float)
        sources = summed_by(network.lanes.destination, len(network.country), used)[len(stock) :]
        yield "a market has more than one source", "MT", sources > 1


def _sites(problem: Problem, solution: Solution, activity: Activity) -> Iterator[Test]:
    is_open, added = solution.configuration.open, solution.configuration.added
    yield "a site that must be open is closed", "ST", problem.must_open & ~is_open
    yield "a site that must be closed is open", "ST", is_open & ~problem.may_open
    yield "a site opens when it may not", "ST", activity.opened & ~problem.may_start
    yield "a site closes when it may not", "ST", activity.closed & ~problem.may_stop
    yield "added capacity is negative or not a number", "ST", ~(added >= 0)
    yield "the expansion limit is exceeded", "ST", _over(added, problem.expansion_limit)
    yield "an expanded site is closed", "ST", (added.cumsum(axis=1) > 0) & ~is_open

    planning, is_plant = problem.network.settings.planning, problem.network.sites.is_plant
    changes = activity.opened.sum(axis=0) + activity.closed.sum(axis=0) + (added > 0).sum(axis=0)
    for what, count, most in (
        ("too many sites change", changes, planning.max_changes_per_period),
        ("too many plants are open", is_open[is_plant].sum(axis=0), planning.max_open_plants),
        ("too many warehouses are open", is_open[~is_plant].sum(axis=0), planning.max_open_warehouses),
    ):
        if most is not None:
            yield what, "T", count - most
