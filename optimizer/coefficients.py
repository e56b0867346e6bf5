"""The numbers that the constraint families name. Each array's last axis is the step."""

import numpy as np

from optimizer.columns import most_goods, most_returns, supply_of, useful_expansion
from optimizer.problem import Problem
from optimizer.rules import as_fraction, rounding_room, share_down, share_up
from optimizer.shape import Shape
from scenarios.network import Floats

FEW_STEPS = 2


def coefficients_of(problem: Problem, shape: Shape, most_flow: Floats) -> dict[str, Floats]:
    products = problem.network.products
    given = {
        "demand": problem.demand,
        "returns": problem.returns,
        "claim_share": problem.claim_share,
        "supply": supply_of(problem),
        "remanufacture_share": _each_step(problem, products.remanufacture_share),
        "scrap_share": _each_step(problem, products.scrap_share),
        "repair_share": _each_step(problem, products.repair_share),
        "lane_volume": most_flow.sum(axis=1),
        **_capacities(problem, shape),
    }
    if not shape.sites_given:
        given |= _site_limits(problem, shape, given["lane_volume"])
    if shape.rules.whole_units:
        given |= _rounding(problem, most_flow)
    return given


def _each_step(problem: Problem, values: Floats) -> Floats:
    return np.repeat(values.reshape(-1, 1), problem.steps, axis=1)


def _capacities(problem: Problem, shape: Shape) -> dict[str, Floats]:
    """A limit that no load can reach is made infinite, which spares the solver its row and its large number."""
    site_yield = problem.expansion_yield.max(axis=1)
    returns = most_returns(problem)
    load = most_goods(problem) + returns
    capacity = problem.capacity + site_yield * problem.built
    product_capacity = problem.product_capacity + problem.expansion_yield * problem.built[:, None, :]
    # Where nothing else stops a closed site, its capacity row must stay.
    unlimited = np.inf if shape.rules.closed_sites_idle else load.sum(axis=0)
    return {
        "capacity": np.where(capacity > load.sum(axis=0), unlimited, capacity),
        "product_capacity": np.where(product_capacity > load, np.inf, product_capacity),
        "repair_capacity": np.where(problem.repair_capacity > returns.sum(axis=0), np.inf, problem.repair_capacity),
        "storage_capacity": np.where(problem.storage_capacity > load.sum(axis=0), np.inf, problem.storage_capacity),
        "site_yield": site_yield,
        "expansion_yield": problem.expansion_yield,
    }


def _site_limits(problem: Problem, shape: Shape, lane_volume: Floats) -> dict[str, Floats]:
    planning = problem.network.settings.planning
    was_open = np.zeros(problem.may_open.shape)
    was_open[:, 0] = problem.was_open
    link_volume = np.zeros((len(shape.links), problem.steps))
    links, lanes = shape.link_lanes
    np.add.at(link_volume, links, lane_volume[lanes])
    # The covers give HiGHS its cuts. Longer horizons are searched without cuts, where they would be dead weight.
    to_cover = problem.demand.sum(axis=(0, 1)) - supply_of(problem).sum(axis=(0, 1))

    def most(limit: int | None) -> Floats:
        return np.full(problem.steps, np.inf if limit is None else float(limit))

    return {
        "was_open": was_open,
        "expansion_limit": useful_expansion(problem),
        "throughput": np.broadcast_to((most_goods(problem) + most_returns(problem)).sum(axis=0), was_open.shape),
        "link_volume": link_volume,
        "to_cover": np.where(problem.steps <= FEW_STEPS, to_cover, -np.inf),
        "max_changes": most(planning.max_changes_per_period),
        "max_plants": most(planning.max_open_plants),
        "max_warehouses": most(planning.max_open_warehouses),
    }


def _rounding(problem: Problem, most_flow: Floats) -> dict[str, Floats]:
    """A share a/b of whole units is a multiple of 1/b, so "less than 1" is "at most 1 - 1/b"."""
    remanufactured, scrapped = problem.network.products.remanufacture_share, problem.network.products.scrap_share
    given = {}
    for name, share in (("remanufacture", remanufactured), ("scrap", scrapped)):
        numerator, denominator = as_fraction(share)
        given[f"{name}_share"] = _each_step(problem, numerator / denominator)
        given[f"{name}_remainder"] = _each_step(problem, 1 - 1 / denominator)
    all_collected = np.isinf(problem.uncollected_cost)[:, None] & (rounding_room(problem) == 0)
    # With scrap, fewer units may leave one more to repair, since both roundings can step at once.
    most_repaired = most_flow - share_up(most_flow, remanufactured) - share_down(most_flow, scrapped)
    return given | {
        "least_forwarded": share_up(problem.returns, remanufactured) * all_collected,
        "most_repaired": most_repaired + (scrapped > 0)[:, None],
    }
