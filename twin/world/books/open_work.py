"""Claims that are still open, and what seeing them through will cost."""

from functools import lru_cache

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Network
from twin.world.books.ledger import Books
from twin.world.network.layout import turnaround_rows
from twin.world.network.returns import Handling, Ways
from twin.world.network.terms import Terms
from twin.world.plan.flows import ratio
from twin.world.plan.schedule import Schedule
from twin.world.state import BENCH, EXCHANGING, INBOUND, NONE, ONWARD, REPLACING, UNCOLLECTED, State


@lru_cache(maxsize=48)
def claim_costs(schedule: Schedule, day: int, terms: Terms, ways: Ways) -> Floats:
    """What a claim [K] costs if it goes by the plan's shares, as far as their sites are open."""
    network, timetable, handling = terms.network, schedule.timetable, ways.usual
    collection, sites = network.arcs.collection, network.nodes.at_sites
    columns = np.flatnonzero((collection.start <= timetable.arcs) & (timetable.arcs < collection.stop))
    arcs, row = timetable.arcs[columns], day - timetable.first_day
    market, sent = network.arcs.origin[arcs] - sites, timetable.sent[row, columns] * terms.usable[arcs]
    planned = summed_by(market, network.nodes.at_markets, sent)
    cost = summed_by(market, network.nodes.at_markets, sent * handling.arc[arcs - collection.start])
    return np.where(planned > 0, ratio(cost, planned), handling.leaving[sites:])


def value_claims(s: State, terms: Terms, books: Books, handling: Handling, uncollected: Floats) -> None:
    """Charge open claims with the work that they still need and their lateness so far."""
    network, last, sites = terms.network, books.period, terms.network.nodes.at_sites
    lots = {name: s.lots[name][: s.clock[0].lots_used] for name in ("units", "born", "first", "node", "stage")}
    units, born, first, node, stage = (column[lots["stage"] != NONE] for column in lots.values())
    to_come = np.zeros(s.queues.shape)
    to_come[UNCOLLECTED, sites:], to_come[INBOUND, :sites], to_come[ONWARD] = (
        uncollected,
        handling.arrived,
        handling.leaving,
    )
    to_come[BENCH], to_come[REPLACING] = s.nodes["bench_cost"], s.nodes["new_cost"]
    work = units * to_come[stage, node]
    books.charge_at(("repair", "open_claims"), last, node, work)

    collected, age = first != NONE, network.horizon_days - born
    market = np.where(collected, np.append(network.arcs.origin, 0)[first], node)
    late = np.maximum(age - network.settings.execution.turnaround_promise_days, 0) * _customers_wait(s, stage)
    lateness = units * late * network.products.late_claim_cost[network.nodes.product[market]]
    books.charge_at(("shortage", "late_claims"), last, market, lateness)
    if books.trace is not None:
        books.trace.add(books.day, "late", units * late, market)
    rows, overdue = turnaround_rows(network), late > 0
    groups = {
        "period": np.full(len(market), last),
        "country": network.country[network.nodes.place[market]],
        "site": np.where(collected, network.nodes.place[np.append(network.arcs.destination, 0)[first]], NONE),
        "product": network.nodes.product[market],
    }
    for name, group in groups.items():
        chosen = overdue & (group != NONE)
        np.add.at(s.turnarounds, (rows[name].start + group[chosen], age[chosen]), units[chosen])

    cost, period = (work + lateness) * network.discount[last], np.maximum(born, 0) // network.period_days
    np.add.at(s.cases["cost"], (period[collected], first[collected] - network.arcs.collection.start), cost[collected])
    waits = stage == UNCOLLECTED
    np.add.at(books.counts["uncollected_cost"], (period[waits], node[waits] - sites), cost[waits])


def open_claims(s: State, network: Network) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The customers who still wait: each lot's market node [K], the day of its claim, and its units."""
    lots = {name: s.lots[name][: s.clock[0].lots_used] for name in ("units", "born", "first", "node", "stage")}
    units, born, first, node, _ = (column[_customers_wait(s, lots["stage"])] for column in lots.values())
    return np.where(first != NONE, np.append(network.arcs.origin, 0)[first], node) - network.nodes.at_sites, born, units


def _customers_wait(s: State, stage: np.ndarray) -> np.ndarray:
    return (stage == UNCOLLECTED) | (stage == EXCHANGING) if s.clock[0].exchanges else stage != NONE
