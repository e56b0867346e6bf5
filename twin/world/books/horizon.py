"""The goods at the two ends of the horizon. The network starts as a going concern, and pays for what it runs down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimizer.question.arrays import ragged, summed_by
from optimizer.question.losses import usual_deliveries, worth_of_a_sale
from scenarios.costs import ELEMENTS, standard_costs
from scenarios.inventory import borne_by, cost_on_hand, cost_on_leaving
from scenarios.network import Floats, Ints, Network
from twin.world.books.ledger import Books
from twin.world.plan import Baseline, Plan
from twin.world.plan.flows import ratio
from twin.world.plan.schedule import Schedule
from twin.world.state import State

_DAYS_BEFORE = 365  # for so long a network that is always short is taken to have been selling its safety stock


class OpeningGoods(NamedTuple):
    """What day 0 is filled with, besides the case's own goods."""

    safety: Floats  # [N]
    pool: Floats
    under_way: Floats  # [supply arc]


class UnitValues(NamedTuple):
    """What a unit [row, N] has cost by the first plan's ways. Rows are as in `scenarios.costs.StageCosts`.

    They are the same under every policy. So the premium for goods that came another way is never credited back.
    """

    at_the_start: Floats  # on hand
    on_hand: Floats  # at the horizon
    under_way: Floats  # to the node, at the horizon


def opening_goods(network: Network, schedule: Schedule) -> OpeningGoods:
    """The pipeline, the safety stock and the exchange pool that the plan needs, unless the case gives its own goods.

    Safety stock and pool together keep to each product's `opening_safety_stock`.
    """
    timetable, given, products = schedule.timetable, network.state, len(network.products.names)
    product = network.nodes.product[: network.nodes.at_sites]
    safety = schedule.node_plan["safety"][0] * (given.in_transit is None and not given.stock.any())
    safety = safety * _share_not_sold(network, schedule, summed_by(product, products, safety))[product]
    pool = schedule.node_plan["pool"][0]
    wanted = summed_by(product, products, safety + pool)
    share = ratio(np.minimum(wanted, network.products.opening_safety_stock), wanted)[product]
    supply = timetable.arcs[timetable.arcs < network.arcs.supply.stop]
    under_way = summed_by(supply, network.arcs.supply.stop, timetable.filling[:, : len(supply)].sum(axis=0))
    return OpeningGoods(safety * share, pool * share, under_way)


def _share_not_sold(network: Network, schedule: Schedule, safety: Floats) -> Floats:
    """Of each product's safety stock [P]. A network that turns paying orders away in most periods would have sold it.

    It would have used up the parts for it too.
    """
    product, parts = network.nodes.product, network.production_parts
    pays = usual_deliveries(network)[0] < worth_of_a_sale(network)[network.market_product]
    short = schedule.flows.mean(schedule.timetable.short) * (pays & ~network.is_optional)[:, None]
    lacking = np.median(summed_by(network.market_product, len(safety), short), axis=1) * _DAYS_BEFORE
    for _ in range(int(network.products.level.max(initial=0))):
        np.maximum.at(lacking, product[parts.part], lacking[product[parts.node]] * parts.quantity)
    return np.maximum(1 - ratio(lacking, safety), 0)


def fill_network(s: State, network: Network, schedule: Schedule, goods: OpeningGoods, books: Books) -> None:
    timetable, sites = schedule.timetable, network.nodes.at_sites
    supply = timetable.arcs[timetable.arcs < network.arcs.supply.stop]
    arriving = summed_by(network.arcs.destination[supply], sites, timetable.filling[:, : len(supply)].T)
    for column in ("landing", "promised"):
        s.calendar[column][:sites, : arriving.shape[1]] += arriving
    s.nodes["stock"][:sites] += goods.safety
    s.nodes["pool"][:sites] = s.nodes["pool_size"][:sites] = goods.pool
    if books.trace is not None:
        books.trace.add(0, "opening_fill", arriving.sum(axis=1) + goods.safety + goods.pool, to=0)


@lru_cache(maxsize=8)
def unit_values(plan: Plan) -> UnitValues:
    network, solution, shipments = plan.problem.network, plan.solution, plan.solution.shipments
    supply, opening = np.arange(network.arcs.supply.stop), standard_costs(network, 0)

    def mean_by_destination(arc: Ints, units: Floats, values: Floats, otherwise: Floats) -> Floats:
        destination, sites = network.arcs.destination[arc], network.nodes.at_sites
        arriving = summed_by(destination, sites, units)
        return np.where(arriving > 0, ratio(summed_by(destination, sites, (values * units).T).T, arriving), otherwise)

    last_to_land = cost_on_leaving(network, supply, network.horizon_days - 1 - network.arcs.days[supply, -1])
    on_hand = mean_by_destination(supply, solution.flow[supply, -1], last_to_land, cost_on_hand(network))
    closing, days = np.flatnonzero(shipments.outlasts & (solution.shipped > 0)), shipments.end - shipments.start
    span, since = ragged(days[closing])
    span = closing[span]
    leaving = cost_on_leaving(network, shipments.arc[span], shipments.start[span] + since)
    return UnitValues(
        at_the_start=mean_by_destination(supply, solution.flow[supply, 0], opening.under_way, opening.on_hand),
        on_hand=on_hand,
        under_way=mean_by_destination(shipments.arc[span], (solution.shipped / days)[span], leaving, on_hand),
    )


def change_in_goods(s: State, network: Network, baseline: Baseline, opening: OpeningGoods) -> Floats:
    """The value [row, N] of day 0's goods less that of the horizon's. A surplus of the first plan's own has none.

    Of stock on hand, only the change is valued, as in the base-stock method.
    """
    first = baseline.plan
    sites, nodes, values = network.nodes.at_sites, s.nodes, unit_values(first)
    product, products = network.nodes.product[:sites], len(network.products.names)
    beyond = (nodes["stock"] + nodes["dock"])[:sites] - np.maximum(first.timetable.stock[-1], 0)
    elsewhere, more = (summed_by(product, products, np.maximum(units, 0)) for units in (-beyond, beyond))
    on_hand = np.maximum(beyond, 0) * (1 - ratio(np.minimum(elsewhere, more), more))[product]
    run_down = opening.safety + opening.pool - on_hand - nodes["pool_size"][:sites]
    filled = standard_costs(network, 0).under_way * opening.under_way
    return (
        run_down * np.where(run_down > 0, values.at_the_start, values.on_hand)
        + network.state.stock * baseline.bought_share[product] * values.at_the_start
        + summed_by(network.arcs.destination[network.arcs.supply], sites, filled.T).T
        - s.calendar["landing"][:sites, network.horizon_days :].sum(axis=1) * values.under_way
    )


def book_stock_change(network: Network, books: Books, change: Floats) -> None:
    """Book a change in the value of goods [row, N] in the last period, to those who paid for such goods."""
    made, sent = books.counts["made"].sum(axis=0), books.counts["shipped"][:, network.arcs.supply].sum(axis=0)
    borne = borne_by(network, change, made, sent)
    for element, amounts in zip(ELEMENTS, borne, strict=False):
        books.charge((element, "stock_change"), network.periods - 1, amounts)
    books.counts["co2_t"][-1] += borne[-1]
