"""For a case that no plan meets in full: the plan that gives up least, what it gives up, and why."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from optimizer.answer.tables import plan_tables
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.problem import problem_of
from reports.periods import Calendar
from reports.wording import count, listing, whole
from scenarios.network import Flags, Floats, Network
from twin.studies.planning import baseline_of
from twin.world.plan import Baseline

_PENALTY = 10  # times the worth of a sale, so that the plan gives up only what it must
_TRACE = 1e-6  # of the orders
_FULL = 0.999
_MOST_CAUSES = 6
_RULES = {
    "single_sourcing": "one source for each market",
    "max_delivery_km": "the longest delivery",
    "change_periods": "the periods in which sites may change",
    "max_changes_per_period": "the most changes in a period",
    "max_open_plants": "the most plants open",
    "max_open_warehouses": "the most warehouses open",
    "returns_cross_borders": "returns that may not cross a border",
    "max_co2_t": "the cap on CO2",
}


class BestEffort(NamedTuple):
    """The plan's own cost holds penalties, and means nothing. The twin can live through it like any other."""

    baseline: Baseline
    losses: list[str]
    causes: list[str]


def best_effort(network: Network, rough: bool = False) -> BestEffort:
    """Demand, returns and stock may be given up at a penalty. If the rules on sites conflict, there is no plan."""
    problem, worth = problem_of(network), worth_of_a_sale(network)
    penalty = _PENALTY * np.where(worth > 0, worth, max(worth.max(), 1))
    must_meet = np.isinf(problem.shortage_cost)
    relaxed = replace(
        problem,
        shortage_cost=np.where(must_meet, penalty[network.market_product, None], problem.shortage_cost),
        uncollected_cost=penalty,
        discard_cost=penalty,
    )
    baseline = baseline_of(relaxed, rough)
    solution, settings = baseline.plan.solution, network.settings
    in_period = solution.period[:, None] == np.arange(network.periods)
    short, left, discarded = (
        np.where(units > _TRACE * problem.orders.sum(), units, 0) @ in_period
        for units in (solution.short * ~network.is_optional[:, None], solution.uncollected, solution.discarded)
    )
    calendar = Calendar(network.periods, settings.period_days, settings.start_date)
    tables, markets = plan_tables(relaxed, solution), network.nodes.at_sites
    losses = [
        *_loss(network, calendar, short, markets, "Demand is short by {units} units in {when}, at {where}."),
        *_loss(network, calendar, left, markets, "{units} returns from {where} cannot be mended in {when}."),
        *_loss(network, calendar, discarded, 0, "{units} units of stock at {where} have nowhere to go in {when}."),
    ]
    concerned = (
        np.outer(_suppliers(network, short), short.any(axis=0))
        | np.outer(_menders(network, left), left.any(axis=0))
        | np.outer(_sites_of(network, discarded.any(axis=1)), discarded.any(axis=0))
    )
    causes = _causes(network, calendar, tables, concerned)
    if len(causes) > _MOST_CAUSES:
        causes[_MOST_CAUSES:] = [f"There are {len(causes) - _MOST_CAUSES} more such limits."]
    return BestEffort(baseline, losses, [*causes, *_rules_in_force(network)] or ["The lanes can carry no more."])


def _loss(network: Network, calendar: Calendar, units: Floats, first_node: int, sentence: str) -> Iterator[str]:
    """For `units` [node, period], of the nodes from `first_node`."""
    if units.any():
        by_place = pd.Series(units.sum(axis=1)).groupby(network.nodes.place[first_node:][: len(units)]).sum()
        places = [network.places[place] for place in by_place[by_place > 0].sort_values(ascending=False).index]
        when = _when(calendar, units.any(axis=0))
        yield sentence.format(units=whole(max(units.sum(), 1)), when=when, where=listing(places))


def _suppliers(network: Network, short: Floats) -> Flags:
    """The sites from which goods, or their parts, can reach the demand that is short."""
    arcs, parts = network.arcs, network.production_parts
    starts = np.append(arcs.destination[arcs.goods], parts.node)
    return _reached(network, short, starts, np.append(arcs.origin[arcs.goods], parts.part))


def _menders(network: Network, left: Floats) -> Flags:
    """The sites that the returns can reach, and those that would make their replacements."""
    arcs = network.arcs
    return _reached(network, left, arcs.origin[arcs.claims], arcs.destination[arcs.claims]) | _suppliers(network, left)


def _reached(network: Network, at_markets: Floats, starts: np.ndarray, ends: np.ndarray) -> Flags:
    reached = np.append(np.zeros(network.nodes.at_sites, dtype=bool), at_markets.any(axis=1))
    while not reached[found := ends[reached[starts]]].all():
        reached[found] = True
    return _sites_of(network, reached[: network.nodes.at_sites])


def _sites_of(network: Network, nodes: Flags) -> Flags:
    return np.isin(np.arange(len(network.sites.names)), network.node_site[nodes])


def _causes(network: Network, calendar: Calendar, tables: dict[str, pd.DataFrame], concerned: Flags) -> list[str]:
    """Which sites are closed, not ready or full where they are `concerned` [S, T] in a loss."""
    sites, days = network.sites, network.period_days
    at_sites, at_operations = (
        tables[name].groupby("site", observed=True) for name in ("plan_sites", "plan_operations")
    )
    closed, others = [], []
    for site in np.flatnonzero(concerned.any(axis=1)):
        name, lead, struck = sites.names[site], int(sites.opening_days[site]), concerned[site]
        rows = at_sites.get_group(name)
        is_open = rows["open"].to_numpy(dtype=bool)
        if (shut := struck & sites.forced_closed[site]).any():
            closed.append(f"{name} is closed in {_when(calendar, shut)}.")
        if not sites.existing[site] and (struck & ~shut & ~is_open & (np.arange(len(struck)) * days < lead)).any():
            others.append(f"{name} takes {count(lead, 'day')} to open.")
        limits = {
            "at its capacity": (rows["load"] >= _FULL * rows["capacity"]).to_numpy(),
            "at its repair capacity": rows["return_load"].to_numpy() >= _FULL * sites.repair_capacity[site],
        }
        if name in at_operations.groups:
            limits |= _product_limits(at_operations.get_group(name), network.periods)
        for words, is_full in limits.items():
            if (full := struck & is_open & is_full).any():
                others.append(f"{name} is {words} in {_when(calendar, full)}.")
    return [*closed, *others]


def _product_limits(rows: pd.DataFrame, periods: int) -> dict[str, Flags]:
    load = rows[["produced", "received", "repaired", "remanufactured"]].sum(axis=1)
    full = rows[load >= _FULL * rows["capacity"]]
    return {
        f"at its capacity for {product}": np.isin(np.arange(1, periods + 1), own["period"])
        for product, own in full[full["capacity"] > 0].groupby("product", observed=True)
    }


def _rules_in_force(network: Network) -> list[str]:
    planning = network.settings.planning
    usual = type(planning)()
    rules = [words for name, words in _RULES.items() if getattr(planning, name) != getattr(usual, name)]
    return [f"The case also limits the plan by {listing(rules)}."] if rules else []


def _when(calendar: Calendar, periods: ArrayLike) -> str:
    return calendar.several((np.flatnonzero(periods) + 1).tolist())
