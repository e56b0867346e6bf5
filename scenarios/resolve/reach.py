"""Checks that goods can reach every market, and that returns have somewhere to go."""

from collections.abc import Callable

import numpy as np

from scenarios.network import Flags, Ints, Network
from scenarios.resolve.places import address
from scenarios.resolve.scope import Scope
from scenarios.table import listing, show


def check_reach(scope: Scope, network: Network) -> None:
    _check_deliveries(scope, network)
    _check_returns(scope, network)


def _report(scope: Scope, failing: np.ndarray, concerned: np.ndarray, describe: Callable[[int], str]) -> None:
    """If every market fails while a table has a problem, that problem is the likely cause, and enough to report."""
    failing, concerned = (np.asarray(flags.reshape(len(flags), -1).any(axis=1)) for flags in (failing, concerned))
    if not (scope.findings.spoiled & {"sites", "markets", "products", "lanes"} and np.array_equal(failing, concerned)):
        scope.findings.each(np.flatnonzero(failing), describe)


def _any_by(place: Ints, flags: Flags, places: int) -> Flags:
    """For each place, whether any of its lanes has the flag."""
    result = np.zeros((places, *flags.shape[1:]), dtype=bool)
    if len(place):
        order = np.argsort(place, kind="stable")
        starts = np.flatnonzero(np.diff(place[order], prepend=-1))
        result[place[order][starts]] = np.logical_or.reduceat(flags[order], starts)
    return result


def _products(network: Network, which: Flags) -> str:
    return "" if which.all() else f" for {listing(np.array(network.products.names)[which])}"


def _check_deliveries(scope: Scope, network: Network) -> None:
    lanes, state, sites, places = network.lanes, network.state, len(network.sites.names), len(network.places)
    usable = lanes.allowed.any(axis=2) & ~lanes.is_return[:, None]
    supplied = np.zeros((places, usable.shape[1]), dtype=bool)
    supplied[:sites] = network.sites.is_plant[:, None] | (state.stock > 0)
    if state.in_transit is not None:
        supplied[:sites] |= state.in_transit.any(axis=2)
    while ((reached := _any_by(lanes.destination, usable & supplied[lanes.origin], places)) & ~supplied).any():
        supplied |= reached
    wanted = np.asarray(network.demand.any(axis=2) | state.backlog.any(axis=2))
    cut_off = wanted & ~supplied[sites:]

    def describe(market: int) -> str:
        sources = lanes.origin[(lanes.destination == sites + market) & usable[:, cut_off[market]].any(axis=1)]
        mend = f"Add a row to {scope.table('lanes').source} from a site to it."
        if len(sources):
            starts = listing(network.places[site] for site in sources)
            mend = f"Its lanes start at {starts}: add a lane from a plant there."
        elif scope.table("lanes").headings is not None:
            mend = "Fill in its column of the matrix. If destinations run down the side, write to/from in the corner."
        elif (longest := network.settings.planning.max_delivery_km) is not None:
            mend = f"Add a lane to it, or raise planning.max_delivery_km from {longest:g}."
        return (
            f"{address(scope, sites + market)}, market: {show(network.markets[market])} has demand"
            f"{_products(network, cut_off[market])}, but no lane reaches it with goods. {mend}"
        )

    _report(scope, cut_off, wanted, describe)


def _check_returns(scope: Scope, network: Network) -> None:
    lanes, sites, places = network.lanes, len(network.sites.names), len(network.places)
    if not (expected := _periods_with_returns(network)).any():
        return
    back = np.flatnonzero(lanes.is_return)
    origin, allowed = lanes.origin[back], lanes.allowed[back]
    leaves = _any_by(origin, allowed, places)
    onward = leaves | (network.products.remanufacture_share == 0)[:, None]
    completes = _any_by(origin, allowed & onward[lanes.destination[back]], places)[sites:]
    stuck = expected & ~completes
    at_home = network.settings.rules == "paper" or not network.settings.planning.returns_cross_borders

    def describe(market: int) -> str:
        periods = np.flatnonzero(stuck[market].any(axis=0)) + 1
        always = len(periods) == expected[market].any(axis=0).sum()
        when = "" if always else f" in period {listing(periods)}"
        mend = "Add a lane from it to a warehouse"
        if (stuck[market] <= leaves[sites + market]).all():
            mend = "Some are remanufactured: add a lane from its warehouse to a plant"
        return (
            f"{address(scope, sites + market)}, market: the returns of {show(network.markets[market])}"
            f"{_products(network, stuck[market].any(axis=1))} have nowhere to go{when}. "
            f"{mend}{' in the same country' * at_home}, in {scope.table('lanes').source}."
        )

    _report(scope, stuck, expected, describe)


def _periods_with_returns(network: Network) -> Flags:
    expected = network.returns > 0
    expected[..., 0] |= network.state.open_claims.any(axis=2)
    starts = np.arange(network.periods) * network.period_days
    for product, law in enumerate(network.products.laws):
        if law is not None and law.defective_share > 0:
            last_sale = np.where(network.demand[:, product] > 0, starts + network.period_days - 1, -np.inf)
            base = network.state.installed_base[:, product] > 0
            last_sale[:, 0] = np.maximum(last_sale[:, 0], np.where(base.any(axis=1), -base.argmax(axis=1), -np.inf))
            expected[:, product] |= starts < np.maximum.accumulate(last_sale, axis=1) + law.warranty_days
    sold = network.demand.cumsum(axis=2) + network.state.installed_base.sum(axis=2, keepdims=True) > 0
    for disruption in network.disruptions:
        if disruption.kind == "recall":
            expected |= sold & np.outer(disruption.markets, disruption.products)[..., None]
        elif disruption.kind == "bad_batch":
            expected |= sold & (disruption.products & (network.products.warranty_days > 0))[:, None]
    return expected
