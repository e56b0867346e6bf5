"""Contenders are judged on equal terms: from the same goods, and at the same price of a lost sale."""

from copy import copy
from dataclasses import replace

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Network
from twin.studies.trials import Setup
from twin.world.books.horizon import opening_goods
from twin.world.plan import Baseline, Plan
from twin.world.plan.schedule import first_schedule


def on_equal_terms(setup: Setup, given: Setup) -> Setup:
    """The setup with no more safety stock on day 0 than the `given` one has, and with its price of a lost sale.

    Further stock then has to be made and shipped. A price that the setup's own case states stays its own.
    """
    network, most = setup.network, opening_stock(given.network, given.plan)
    if exceeds(opening_stock(network, setup.plan), most).any():
        most = np.minimum(most, network.products.opening_safety_stock)
        network = replace(network, products=replace(network.products, opening_safety_stock=most))
    return replace(setup, network=network, baseline=at_the_prices_of(setup.baseline, given.baseline))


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
