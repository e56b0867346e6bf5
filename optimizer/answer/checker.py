"""A second opinion on every plan: feasibility and cost, recomputed from the arrays without the Pyomo model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from optimizer.answer.accounts import Activity, activity_of, co2_of, costs_of, returns_of
from optimizer.model.units import units_of
from optimizer.question.arrays import summed_by
from optimizer.question.labels import amount, describe
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules, as_solved, rounding_room
from optimizer.question.solution import Solution
from scenarios.errors import TwinError
from scenarios.network import Floats

_UNITS = 1e-4  # a violation counts if it passes this many of the solver's units plus this share of the quantity
_MOST_UNITS = 1_000  # however large the solver's unit, a whole unit of goods is never passed over
_SHARE = 1e-7
_ROUNDING = 1e-14  # of the whole problem's volume: a small quantity can be the difference of two huge ones
_COST_SHARE = 1e-6

# What is wrong, the axes, and by how much at each position; a test is passed where the amount is not positive.
Test = tuple[str, str, np.ndarray]


def check(problem: Problem, solution: Solution, *, sites_given: bool = False) -> None:
    """Raise `TwinError` unless the plan is feasible and costs what it says.

    With `sites_given` the configuration was not the optimizer's choice, so only the flows answer for themselves.
    """
    problem, rules = as_solved(problem, solution)
    activity, units = activity_of(problem, rules, solution), units_of(problem.network, rules.whole_units)
    tests = [
        *_quantities(problem, rules, solution),
        *_balances(problem, rules, solution, activity),
        *_limits(problem, rules, solution, activity, _UNITS * units.quantity),
    ]
    if not sites_given:
        tests += _sites(problem, solution, activity)
    volume = problem.orders.sum() + problem.returns.sum() + abs(problem.supply).sum()
    noise = _UNITS * min(units.quantity, max(1, min(units.quantity / 100, _MOST_UNITS))) + _ROUNDING * volume
    faults = [_fault(problem, *test) for test in tests if not np.all(test[2] <= noise * (test[2].dtype.kind == "f"))]
    cost = sum(float(item.amounts.sum()) for item in costs_of(problem, solution, activity))
    room = _COST_SHARE * (abs(cost) + solution.lost_revenue + solution.nudges) + 0.01 * units.money
    if not abs(cost - solution.cost) <= room:
        faults.append(f"its cost is {amount(cost)}, not {amount(solution.cost)}")
    if solution.lower_bound > cost + room:
        faults.append(f"its lower bound, {amount(solution.lower_bound)}, is above its cost")
    if np.isinf(problem.excess_co2_nudge) and _over(co2_of(problem, solution, activity), problem.co2_limit) > noise:
        faults.append("it emits too much CO2")
    if faults:
        raise TwinError(f"The plan failed its check and was not used: {'; '.join(faults)}.")


def _fault(problem: Problem, what: str, axes: str, excess: np.ndarray) -> str:
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    by = "" if excess.dtype == bool else f" by {amount(excess[worst])}"
    return f"{what} ({describe(problem, axes, worst)}){by}"


def _over(quantity: ArrayLike, limit: ArrayLike) -> Floats:
    excess = np.subtract(quantity, limit)
    return np.where(excess <= _SHARE * np.abs(limit), 0.0, excess)


def _apart(one: Floats, other: Floats, room: Floats | float = 0.0) -> Floats:
    distance = np.abs(one - other)
    return np.where(distance <= _SHARE * np.abs(other) + room * (1 + 2 * _UNITS), 0.0, distance)


def _quantities(problem: Problem, rules: Rules, solution: Solution) -> Iterator[Test]:
    network, nodes = problem.network, problem.network.nodes
    axes = {"make": "NT", "flow": "AT", "discarded": "NT", "short": "KT", "waiting": "KT", "uncollected": "KT"}
    for name in axes:
        values = getattr(solution, name)
        yield f"{name} is negative or not a number", axes[name], ~(np.isfinite(values) & (values >= 0))
        if rules.whole_units and name in ("flow", "short") and not problem.is_timed:
            yield f"{name} is not whole", axes[name], values != np.round(values)
    yield "stock is negative or not a number", "NT", _over(-solution.stock, problem.borrowable)
    yield "goods are made where they cannot be", "NT", solution.make * ~nodes.makes[:, None]
    yield "stock is held where it cannot be", "NT", solution.stock * ~nodes.holds[:, None]
    yield "demand that must be met is short", "KT", solution.short * np.isinf(problem.shortage_cost)
    yield "too many orders wait", "KT", _over(solution.waiting, problem.waiting_limit)
    must_collect = np.isinf(problem.uncollected_cost)[network.market_product, None]
    yield "returns are left uncollected", "KT", solution.uncollected * must_collect


def _balances(problem: Problem, rules: Rules, solution: Solution, activity: Activity) -> Iterator[Test]:
    settled = activity.delivered + solution.short + np.diff(solution.waiting, axis=1, prepend=0)
    yield "deliveries do not match demand", "KT", _apart(settled, problem.orders)
    room = rounding_room(problem) if rules.whole_units else 0.0
    handled = activity.collected + solution.uncollected
    yield "collections do not match returns", "KT", _apart(handled, returns_of(problem, solution.short), room)
    yield "the wrong share is remanufactured", "OT", _apart(activity.sent_on, activity.due_at_plants)

    gained = np.pad(solution.stock[:, :-1], ((0, 0), (1, 0))) + solution.make + activity.arrived + problem.supply
    used = solution.stock + activity.sent + activity.used + solution.discarded
    yield "stock does not balance", "NT", _apart(used, gained)
    may_discard = np.isfinite(problem.discard_cost)[problem.network.nodes.product[: len(used)], None]
    yield "too much is discarded", "NT", _over(solution.discarded, problem.supply.clip(0) * may_discard)


def _limits(problem: Problem, rules: Rules, solution: Solution, activity: Activity, least: float) -> Iterator[Test]:
    network, arcs, sites = problem.network, problem.network.arcs, len(problem.was_open)

    def by_site(values: Floats, site: np.ndarray = network.operations.site) -> Floats:
        return summed_by(site, sites, values)

    stock = by_site(solution.stock.clip(0), network.node_site)
    yield "capacity is exceeded", "ST", _over(by_site(activity.load * problem.capacity_use), activity.capacity)
    yield "a product's capacity is exceeded", "OT", _over(activity.load, activity.product_capacity)
    yield "repair capacity is exceeded", "ST", _over(by_site(activity.return_load), problem.repair_capacity)
    yield "storage is exceeded", "ST", _over(stock, problem.storage_capacity)
    yield "a lane's limit is exceeded", "AT", _over(solution.flow, problem.arc_limit)
    arc, level = np.nonzero(arcs.limits >= 0)
    carried = summed_by(arcs.limits[arc, level], len(problem.lane_capacity), solution.flow[arc])
    yield "a lane's capacity is exceeded", "BT", _over(carried, problem.lane_capacity)
    if not rules.as_printed:
        handled = stock + by_site(solution.make + activity.arrived + activity.sent, network.node_site)
        yield "a closed site is used", "ST", (handled + by_site(activity.returned)) * ~solution.configuration.open
    if rules.single_sourcing:
        site, market = (network.nodes.place[end[arcs.delivery]] for end in (arcs.origin, arcs.destination))
        used = summed_by((market - sites) * sites + site, len(network.markets) * sites, solution.flow[arcs.delivery])
        yield (
            "a market has more than one source",
            "MT",
            (used > least).reshape(-1, sites, problem.steps).sum(axis=1) > 1,
        )


def _sites(problem: Problem, solution: Solution, activity: Activity) -> Iterator[Test]:
    is_open, added = solution.configuration.open, solution.configuration.added
    yield "a site that must be open is closed", "ST", problem.must_open & ~is_open
    yield "a site that must be closed is open", "ST", is_open & ~problem.may_open
    yield "a site opens when it may not", "ST", activity.opened & ~problem.may_start
    yield "a site closes when it may not", "ST", activity.closed & ~problem.may_stop
    yield "added capacity is negative or not a number", "ST", ~(added >= 0)
    yield "the expansion limit is exceeded", "ST", _over(added, problem.expansion_limit)
    yield "too little capacity is added", "ST", _over(problem.expansion_minimum, added)
    yield "an expanded site is closed", "ST", (added.cumsum(axis=1) > 0) & ~is_open

    planning, sites = problem.network.settings.planning, problem.network.sites
    changes = activity.opened.sum(axis=0) + activity.closed.sum(axis=0) + (added > 0).sum(axis=0)
    for what, count, most in (
        ("too many sites change", changes, planning.max_changes_per_period),
        ("too many plants are open", is_open[sites.is_plant].sum(axis=0), planning.max_open_plants),
        ("too many warehouses are open", is_open[sites.is_warehouse].sum(axis=0), planning.max_open_warehouses),
    ):
        if most is not None:
            yield what, "T", count > most
