"""A plan as the tables and the summary of docs/results.md. The problem's steps must be whole periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from optimizer.accounts import Activity, activity_of, costs_of, summed_by
from optimizer.prices import cost_to_serve, shadow_prices_of
from optimizer.problem import Problem
from optimizer.rules import as_planned, rules_of
from optimizer.solution import COMPONENTS, Solution
from scenarios.network import Floats, Network


def plan_summary(problem: Problem, solution: Solution) -> dict[str, Any]:
    rules = rules_of(problem, solution.physical)
    costs = dict.fromkeys(COMPONENTS, 0.0)
    for cost in costs_of(problem, solution, activity_of(problem, rules, solution)):
        costs[cost.component] += float(cost.amounts.sum())
    return {
        "status": solution.status,
        "total_cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "solve_seconds": solution.seconds,
        "costs": costs,
    }


def plan_tables(problem: Problem, solution: Solution, *, shadow_prices: bool = False) -> dict[str, pd.DataFrame]:
    """`shadow_prices` costs one more linear program. Without it those columns are blank."""
    rules = rules_of(problem, solution.physical)
    problem = as_planned(problem, rules)
    activity = activity_of(problem, rules, solution)
    site_price, product_price = shadow_prices_of(problem, rules, solution) if shadow_prices else (np.nan, np.nan)
    return {
        "places": _places(problem.network),
        "plan_sites": _sites(problem, solution, activity, site_price),
        "plan_operations": _operations(problem, solution, activity, product_price),
        "plan_flows": _flows(problem, solution, activity),
        "plan_markets": _markets(problem, solution, activity),
        "plan_costs": _costs(problem, solution, activity),
    }


def _places(network: Network) -> pd.DataFrame:
    markets = len(network.markets)
    columns = {
        "place": network.places,
        "type": [*np.where(network.sites.is_plant, "plant", "warehouse").tolist(), *["market"] * markets],
        "country": [network.countries[country] for country in network.country],
        "lat": network.lat,
        "lon": network.lon,
        "existing": [*network.sites.existing.tolist(), *[True] * markets],
    }
    return pd.DataFrame(columns)


def _sites(problem: Problem, solution: Solution, activity: Activity, price: Floats | float) -> pd.DataFrame:
    load, capacity = activity.load.sum(axis=1), _blank_if_unlimited(activity.capacity)
    return _long(
        {"site": problem.network.sites.names, "period": problem.period + 1},
        open=solution.configuration.open,
        change=np.select([activity.opened, activity.closed], ["opened", "closed"], ""),
        added=solution.configuration.added,
        capacity=capacity,
        load=load,
        forward_load=activity.forward_load.sum(axis=1),
        return_load=activity.return_load.sum(axis=1),
        utilization=load / np.where(capacity > 0, capacity, np.nan),
        shadow_price=np.where(np.isnan(capacity), np.nan, price),
    )


def _operations(problem: Problem, solution: Solution, activity: Activity, price: Floats | float) -> pd.DataFrame:
    network, capacity = problem.network, _blank_if_unlimited(activity.product_capacity)
    return _long(
        {"site": network.sites.names, "product": network.products.names, "period": problem.period + 1},
        produced=solution.make,
        received=activity.received,
        repaired=activity.repaired,
        remanufactured=activity.remanufactured,
        scrapped=activity.scrapped,
        stock=solution.stock,
        capacity=capacity,
        shadow_price=np.where(np.isnan(capacity), np.nan, price),
    )


def _flows(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network = problem.network
    used = lane, product, step = np.nonzero(solution.flow)
    places = np.array(network.places, dtype=object)
    columns = {
        "from": places[network.lanes.origin[lane]],
        "to": places[network.lanes.destination[lane]],
        "direction": np.where(network.lanes.is_return[lane], "return", "forward"),
        "product": np.array(network.products.names, dtype=object)[product],
        "period": problem.period[step] + 1,
        "quantity": solution.flow[used],
        "transport_cost": activity.charged[used] * problem.transport_cost[used],
        "duty": solution.flow[used] * problem.duty[used],
    }
    return pd.DataFrame(columns)


def _markets(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network = problem.network
    return _long(
        {"market": network.markets, "product": network.products.names, "period": problem.period + 1},
        demand=problem.demand,
        delivered=activity.delivered,
        short=solution.short,
        returns=activity.collected + solution.uncollected,
        cost_to_serve=cost_to_serve(problem, solution),
    )


def _costs(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network, frames = problem.network, []
    for cost in costs_of(problem, solution, activity):
        by_country = summed_by(network.country[cost.places], len(network.countries), cost.amounts)
        if by_country.any() or cost.item not in ("discarded", "uncollected"):  # these two belong to replans
            keys = {"component": [cost.component], "item": [cost.item], "country": network.countries}
            frames.append(_long(keys | {"period": problem.period + 1}, cost=by_country))
    return pd.concat(frames, ignore_index=True)


def _long(keys: dict[str, Sequence[str] | np.ndarray], **values: np.ndarray) -> pd.DataFrame:
    """One row for each combination of the keys, which are the axes of the values."""
    index = pd.MultiIndex.from_product([list(key) for key in keys.values()], names=list(keys))
    return pd.DataFrame({name: array.ravel() for name, array in values.items()}, index=index).reset_index()


def _blank_if_unlimited(limit: Floats) -> Floats:
    return np.where(np.isfinite(limit), limit, np.nan)
