"""Contenders are judged on equal terms: from the same goods, and at the same price of a lost sale."""

from copy import copy
from dataclasses import replace

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Network
from twin.studies.trials import Setup
from twin.world.books.horizon import opening_goods
from twin.world.plan import Baseline, Plan
from twin.world.plan.flows import ratio
from twin.world.plan.schedule import first_schedule


def on_equal_terms(setup: Setup, given: Setup) -> Setup:
    """The setup with no more safety stock on day 0 than the `given` one has, and with its price of a lost sale.

    Further safety stock then has to be made and shipped, and further `opening_stock` is charged. A price that the
    setup's own case states stays its own.
    """
    network, most = setup.network, opening_stock(given.network, given.plan)
    if exceeds(opening_stock(network, setup.plan), most).any():
        most = np.minimum(most, network.products.opening_safety_stock)
        network = replace(network, products=replace(network.products, opening_safety_stock=most))
    baseline, own = at_the_prices_of(setup.baseline, given.baseline), _stated_stock(network)
    if (further := np.maximum(own - _stated_stock(given.network), 0)).any():
        baseline = copy(baseline)
        baseline.bought_share = ratio(further, own)
    return replace(setup, network=network, baseline=baseline)


def changed_yardsticks(own: Network, given: Network) -> list[str]:
    """What one states differently from the other, among the prices and limits that contenders are judged by."""
    columns = ("shortage_cost", "backlog_cost", "late_delivery_cost", "late_claim_cost")
    settings = {"planning": ("max_co2_t", "co2_price", "discount_pct"), "execution": ("lost_sale_multiple",)}
    changed = [
        name for name in columns if not np.array_equal(getattr(own.products, name), getattr(given.products, name))
    ]
    for section, names in settings.items():
        ours, theirs = getattr(own.settings, section), getattr(given.settings, section)
        changed += [f"{section}.{name}" for name in names if getattr(ours, name) != getattr(theirs, name)]
    return changed


def _stated_stock(network: Network) -> Floats:
    product = network.nodes.product[: network.nodes.at_sites]
    return summed_by(product, len(network.products.names), network.state.stock)


def at_the_prices_of(baseline: Baseline, given: Baseline) -> Baseline:
    """Without `shortage_cost`, a lost sale is priced by what a delivery costs. That is taken from the `given` plan."""
    if np.array_equal(baseline.full_cost, given.full_cost):
        return baseline
    baseline = copy(baseline)
    baseline.full_cost = given.full_cost
    return baseline


def opening_stock(network: Network, plan: Plan) -> Floats:
    """The safety stock and exchange pool [P] that day 0 is filled with."""
    goods = opening_goods(network, first_schedule(network, plan.timetable))
    product = network.nodes.product[: network.nodes.at_sites]
    return summed_by(product, len(network.products.names), goods.safety + goods.pool)


def exceeds(stock: Floats, most: Floats) -> np.ndarray:
    return stock > most * (1 + 1e-9) + 1e-9
