"""Checks that goods can reach every market, and that returns have somewhere to go.

Only missing lanes, prices and parts are refused. A lack of capacity is for the plan to weigh, or to report.
"""

from collections.abc import Callable

import numpy as np

from scenarios.network import Flags, Ints, Network
from scenarios.resolve.operations import Abilities
from scenarios.resolve.places import address
from scenarios.resolve.routing.paths import Moves, Search, Supply
from scenarios.resolve.scope import Scope
from scenarios.table import listing, show


def _report(scope: Scope, failing: Ints, concerned: Ints, describe: Callable[[int], str]) -> None:
    """If every market fails while a table has a problem, that problem is the likely cause, and enough to report."""
    failing, spoiled = np.unique(failing), scope.findings.spoiled
    if not (spoiled & {"sites", "markets", "products", "lanes", "bom"} and len(failing) == len(np.unique(concerned))):
        known = len(scope.findings.problems)
        scope.findings.each(failing, describe)
        scope.cut_off.extend(scope.findings.problems[known:])


def _products(network: Network, which: Ints) -> str:
    names = network.products.names
    return "" if len(which) == len(names) else f" for {listing(names[product] for product in which)}"


def _with_any_capacity(network: Network, search: Search, able: Abilities) -> Supply:
    return search.supply(able.offers, np.ones_like(able.offers), network.sites.is_plant)


def _lacking_part(network: Network, search: Search, supply: Supply, able: Abilities, product: int) -> str:
    """Why a product is made nowhere, traced down to the part that is not sold or does not arrive."""
    names, plants = network.products.names, network.sites.is_plant
    work, part, _ = search.bill.production.at(able.offers & plants[:, None] & (np.arange(len(names)) == product))
    if not len(lacking := part[~supply.has.flat[part]]):
        return f"Nothing makes or sells {show(names[product])}: give it a production_cost at a supplier or plant."
    site, component = divmod(int(lacking[0]), len(names))
    if not supply.has[:, component].any():
        return _lacking_part(network, search, supply, able, component)
    return (
        f"{show(names[product])} needs {show(names[component])}: add a lane that brings it to {network.places[site]}."
    )


def check_deliveries(network: Network, search: Search, supply: Supply, able: Abilities) -> None:
    scope, markets = search.table.scope, search.markets
    _warn_of_idle_plants(network, search, supply, able)
    if not (unserved := markets.orders & ~np.isin(search.market_pairs, supply.deliveries.end)).any():
        return
    supply = _with_any_capacity(network, search, able)
    cut_off = unserved & ~np.isin(search.market_pairs, supply.deliveries.end)
    if len(starved := np.unique(markets.product[unserved & ~cut_off])):
        scope.findings.notice(
            f"{scope.table('operations').source}, capacity: it is 0 on every way by which some demand"
            f"{_products(network, starved)} could be met."
        )

    def describe(market: int) -> str:
        nodes = cut_off & (markets.market == market)
        sources = np.unique(search.lanes.origin[search.into_markets(nodes).lane])
        unmade = [product for product in markets.product[nodes] if not supply.has[:, product].any()]
        mend = f"Add a row to {scope.table('lanes').source} from a site to it."
        if unmade and search.bill.is_component.any() | network.sites.is_supplier.any():
            mend = _lacking_part(network, search, supply, able, unmade[0])
        elif len(sources):
            starts = listing(network.places[site] for site in sources)
            mend = f"Its lanes start at {starts}: add a lane from a plant there."
        elif scope.table("lanes").headings is not None:
            mend = "Fill in its column of the matrix. If destinations run down the side, write to/from in the corner."
        elif (longest := network.settings.planning.max_delivery_km) is not None:
            mend = f"Add a lane to it, or raise planning.max_delivery_km from {longest:g}."
        return (
            f"{address(scope, search.sites + market)}, market: {show(network.markets[market])} has demand"
            f"{_products(network, markets.product[nodes])}, but no lane reaches it with goods. {mend}"
        )

    _report(scope, markets.market[cut_off], markets.market[markets.orders], describe)


def _warn_of_idle_plants(network: Network, search: Search, supply: Supply, able: Abilities) -> None:
    work, part, _ = search.bill.production.at(able.offers & able.has_room & network.sites.is_plant[:, None])
    if len(lacking := np.flatnonzero(~supply.has.flat[part])):
        scope, names, others = search.table.scope, network.products.names, len(np.unique(work[lacking])) - 1
        site, product = divmod(int(work[lacking[0]]), search.products)
        scope.findings.notice(
            f"{address(scope, site)}: {show(network.places[site])} cannot make {show(names[product])}, as no "
            f"{show(names[part[lacking[0]] % search.products])} can reach it. If that is meant, set its capacity to 0 "
            f"in operations.{f' Likewise for {others:,} more.' if others else ''}"
        )


def _any_by(index: Ints, flags: Flags, count: int) -> Flags:
    result = np.zeros((count, flags.shape[1]), dtype=bool)
    np.logical_or.at(result, index, flags)
    return result


def check_returns(
    network: Network, search: Search, supply: Supply, claims: tuple[Moves, Moves], able: Abilities
) -> None:
    if not (expected := _periods_with_returns(network, search)).any():
        return
    scope, markets = search.table.scope, search.markets
    leaves, completes = _ways_back(network, search, claims, np.ones(able.offers.size, dtype=bool))
    supplied = completes
    if _lacking_spares(network, search, supply)[np.unique(np.append(claims[0].end, claims[1].end))].any():
        lacking = _lacking_spares(network, search, _with_any_capacity(network, search, able))
        supplied = _ways_back(network, search, claims, ~lacking)[1]
    stuck = expected & ~supplied
    at_home = scope.is_paper or not network.settings.planning.returns_cross_borders

    def describe(market: int) -> str:
        own = markets.market == market
        periods = np.flatnonzero(stuck[own].any(axis=0)) + 1
        when = "" if len(periods) == expected[own].any(axis=0).sum() else f" in period {listing(periods)}"
        where = f"{' in the same country' * at_home}, in {scope.table('lanes').source}."
        mend = f"Add a lane from it to a warehouse{where}"
        if (stuck[own] <= completes[own]).all():
            mend = "No site that could mend them gets all its spare parts: add a supplier's production_cost, or a lane."
        elif (stuck[own] <= leaves[own]).all():
            mend = f"Some are remanufactured: add a lane from its warehouse to a plant{where}"
        return (
            f"{address(scope, search.sites + market)}, market: the returns of {show(network.markets[market])}"
            f"{_products(network, markets.product[own & stuck.any(axis=1)])} have nowhere to go{when}. {mend}"
        )

    _report(scope, markets.market[stuck.any(axis=1)], markets.market[expected.any(axis=1)], describe)


def _lacking_spares(network: Network, search: Search, supply: Supply) -> Flags:
    """For each pair of site and product, whether its bench needs a part that cannot get there."""
    is_plant, products = network.sites.is_plant[:, None], network.products
    lines = (
        search.bill.repair.at(~is_plant & (products.repair_share > 1e-12)),
        search.bill.remanufacture.at(is_plant & (products.remanufacture_share > 0)),
    )
    return search.flags(np.concatenate([work[~supply.has.flat[part]] for work, part, _ in lines])).ravel()


def _ways_back(network: Network, search: Search, claims: tuple[Moves, Moves], works: Flags) -> tuple[Flags, Flags]:
    """Whether claims [K, T] can leave their market, and whether they then get to benches at pairs that work."""

    def allowed(moves: Moves) -> Flags:
        values = search.table.along(moves.lane, moves.start % search.products).quietly()
        return search.table.allowed(values, np.array(True)) & works[moves.end, None]

    collection, onward = claims
    depots, depot = np.unique(collection.end, return_inverse=True)
    passes = _any_by(np.searchsorted(depots, onward.start), allowed(onward), len(depots))
    passes |= (network.products.remanufacture_share[depots % search.products] == 0)[:, None]
    node, collected, count = (
        np.searchsorted(search.market_pairs, collection.start),
        allowed(collection),
        len(search.market_pairs),
    )
    return _any_by(node, collected, count), _any_by(node, collected & passes[depot], count)


def _periods_with_returns(network: Network, search: Search) -> Flags:
    markets, products = search.markets, network.products
    expected = markets.returns > 0
    expected[:, 0] |= markets.open_claims.any(axis=1)
    starts, base = np.arange(network.periods) * network.period_days, markets.installed_base > 0
    fails = np.array([law is not None and law.defective_share > 0 for law in products.laws])[markets.product]
    last_sale = np.where(markets.demand > 0, starts + network.period_days - 1, -np.inf)
    last_sale[:, 0] = np.maximum(last_sale[:, 0], np.where(base.any(axis=1), -base.argmax(axis=1), -np.inf))
    covered_until = np.maximum.accumulate(last_sale, axis=1) + products.warranty_days[markets.product, None]
    expected |= fails[:, None] & (starts < covered_until)
    sold = np.isfinite(covered_until)
    for disruption in network.disruptions:
        if disruption.kind == "recall":
            expected |= sold & (disruption.markets[markets.market] & disruption.products[markets.product])[:, None]
        elif disruption.kind == "bad_batch":
            spoiled = search.bill.production.with_wholes(disruption.products) & (products.warranty_days > 0)
            expected |= sold & spoiled[markets.product, None]
    return expected
