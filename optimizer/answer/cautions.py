"""What a planner must be told of a plan before acting on it."""

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.labels import amount, describe, some
from optimizer.question.leeway import RUNGS
from optimizer.question.problem import Problem
from optimizer.question.solution import Solution
from optimizer.question.waiting import unreached, within_patience
from scenarios.network import Flags

_TRACE = 1e-6  # of the orders


def cautions_of(problem: Problem, solution: Solution) -> list[str]:
    return [
        said
        for caution in (_broken_promise, _late_start, _run_down, _escaped_duty)
        for said in caution(problem, solution)
    ]


def late_share(problem: Problem, solution: Solution) -> float:
    """The share of deliveries that arrive after the promise: on a slow lane, or after too long a wait."""
    network, delivery = problem.network, problem.network.arcs.delivery
    promise, flow = network.settings.execution.delivery_promise_days, solution.flow[delivery]
    market, spare = network.arcs.destination[delivery] - network.nodes.at_sites, promise - problem.days[delivery]
    late = (spare < 0).astype(float)
    if solution.waiting.any():
        before = np.column_stack([problem.backlog.sum(axis=1), solution.waiting[:, :-1]])
        for days in np.unique(spare[spare >= 0]):
            young = within_patience(problem.backlog, problem.edges, problem.demand, int(days))
            young = np.column_stack([problem.backlog[:, : days + 1].sum(axis=1), young])
            first, last = before - young[:, :-1], solution.waiting - young[:, 1:]
            # The overdue orders change evenly, and deliveries are late for as long as there are any.
            while_overdue = (first.clip(0) + last.clip(0)) / np.maximum(abs(first) + abs(last), 1e-300)
            late = np.where(spare == days, while_overdue[market], late)
    return float((flow * late).sum() / flow.sum()) if flow.any() else 0.0


def _broken_promise(problem: Problem, solution: Solution) -> list[str]:
    if (share := late_share(problem, solution)) < 0.0005:
        return []
    network = problem.network
    promise = network.settings.execution.delivery_promise_days
    said = (
        f"{share:.1%} of the plan's deliveries break the promise of {promise} days (execution.delivery_promise_days)."
    )
    priced = network.products.late_delivery_cost.any()
    return [said if priced else f"{said} Give products a late_delivery_cost to weigh that in the plan."]


def _late_start(problem: Problem, solution: Solution) -> list[str]:
    network, trace = problem.network, _TRACE * problem.orders.sum()
    waiting = solution.waiting.max(axis=1) - problem.backlog.sum(axis=1)
    unserved = solution.short.sum(axis=1) * ((unreached(network) > 0) | (solution.leeway > 0))
    cautions = []
    if len(struck := np.flatnonzero((waiting > trace) | (unserved > trace))):
        lost = f", and {amount(unserved.sum())} are never served" if unserved.sum() > trace else ""
        cautions.append(
            f"Goods cannot reach all demand in time ({some([describe(problem, 'K', [node]) for node in struck])}): "
            f"up to {amount(waiting.clip(0).sum())} units wait and are served as early as they can be{lost}. "
            "If goods are on their way already, list them in in_transit, or mark their sites as existing."
        )
    if solution.leeway >= RUNGS:
        cautions.append(
            "No plan keeps every limit once goods and claims take their days. This one counts claims at a bench when "
            "they are made, and may give up stock or pass max_co2_t. Check repair_capacity and storage_capacity."
        )
    return cautions


def _run_down(problem: Problem, solution: Solution) -> list[str]:
    """A plant that closes by choice, while the last period's sales of its products come mostly out of stock."""
    network, last = problem.network, problem.period == problem.period[-1]
    product, products = network.nodes.product[: len(solution.make)], len(network.products.names)
    drawn = solution.stock[:, ~last][:, -1:].sum(axis=1) - solution.stock[:, -1]
    sold = summed_by(network.market_product, products, (problem.orders - solution.short)[:, last].sum(axis=1))
    from_stock = (summed_by(product, products, drawn) > sold / 2) & (sold > 0)
    quits = (~solution.configuration.open & problem.may_open)[network.node_site, -1] & solution.make.any(axis=1)
    if not len(sites := np.unique(network.node_site[quits & from_stock[product]])):
        return []
    return [
        f"The plan closes {some([network.sites.names[site] for site in sites])} and lives on stock, which works only "
        "because the horizon ends. If demand goes on, add periods or give the site the status open."
    ]


def _escaped_duty(problem: Problem, solution: Solution) -> list[str]:
    """Goods that enter a country from a third one, and so pay less than they would from where they were made."""
    network, arcs, nodes = problem.network, problem.network.arcs, problem.network.nodes
    used = np.flatnonzero(solution.flow[arcs.goods].sum(axis=1) > _TRACE * problem.orders.sum())
    country, made_in = network.country[nodes.place], _origins(problem, solution, used)
    routes: dict[str, float] = {}
    for arc in used[country[arcs.origin[used]] != country[arcs.destination[used]]]:
        start, end, product = arcs.origin[arc], arcs.destination[arc], nodes.product[arcs.origin[arc]]
        for origin in set(np.flatnonzero(made_in[start])) - {country[start], country[end]}:
            spared = network.tariffs[origin, country[end], product][problem.period] - arcs.duty[arc, problem.period]
            if (spared := spared * (solution.flow[arc] > 0)).max() > 1e-9:
                names = [network.countries[one] for one in (origin, country[start], country[end])]
                through = network.places[nodes.place[start]]
                route = f"{network.products.names[product]}, {' > '.join(names)} through {through}"
                routes[route] = max(routes.get(route, 0.0), float(spared.max()))
    if not routes:
        return []
    listed = some([f"{route} ({amount(spared)} a unit)" for route, spared in routes.items()])
    return [
        f"The plan escapes duty by passing through a third country: {listed}. If the duty follows where the goods were "
        "made, give it by origin_country in tariffs."
    ]


def _origins(problem: Problem, solution: Solution, used: np.ndarray) -> Flags:
    """The countries [N, country] in which each node's goods were made."""
    network, arcs = problem.network, problem.network.arcs
    used = used[used < arcs.supply.stop]
    made_in = np.zeros((len(solution.make), len(network.countries)), dtype=bool)
    made_in[np.arange(len(made_in)), network.country[network.node_site]] = solution.make.any(axis=1)
    while True:
        reached = made_in | (summed_by(arcs.destination[used], len(made_in), made_in[arcs.origin[used]] * 1.0) > 0)
        if np.array_equal(reached, made_in):
            return made_in
        made_in = reached
