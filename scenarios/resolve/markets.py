"""The market nodes: what each market orders, pays and sends back."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.limits import check_size
from scenarios.network import Flags, Floats, Ints
from scenarios.resolve.scope import Scope, Values
from scenarios.resolve.state import lots_at_markets
from scenarios.resolve.wildcards import BLANK, NAME
from scenarios.table import Table

_PAIRS = "pairs of market and product"


@dataclass(frozen=True, eq=False)
class MarketNodes:
    market: Ints  # [K]
    product: Ints
    demand: Floats  # [K, T]
    price: Floats
    returns: Floats
    backlog: Floats  # [K, age]
    open_claims: Floats
    installed_base: Floats
    has_returns: Flags  # [P], the returns table covers the product

    @property
    def orders(self) -> Flags:
        return np.asarray(self.demand.any(axis=1) | self.backlog.any(axis=1))


def resolve_markets(scope: Scope, list_price: Floats) -> MarketNodes:
    products = len(scope.products)
    demand, returns = (_values(scope, scope.table(name)) for name in ("demand", "returns"))
    lots = [lots_at_markets(scope, name) for name in ("backlog", "open_claims", "installed_base")]
    pairs = np.unique(np.concatenate([_pairs(demand), _pairs(returns), *(lot.pair for lot in lots)]))
    check_size(**{_PAIRS: len(pairs)}, periods=scope.periods)
    market, product = np.divmod(pairs, products)
    backlog, open_claims, installed_base = (lot.by_day(np.searchsorted(pairs, lot.pair), len(pairs)) for lot in lots)
    prices = _values(scope, _with_mean_prices(demand)).along(market, product)
    return MarketNodes(
        market=market,
        product=product,
        demand=_quantities(demand.along(market, product)),
        price=prices.full(np.nan_to_num(prices.compact("price", list_price[product, None]))),
        returns=_quantities(returns.along(market, product)),
        backlog=backlog,
        open_claims=open_claims,
        installed_base=installed_base,
        has_returns=_covered(returns),
    )


def _values(scope: Scope, table: Table) -> Values:
    keys = [scope.places.markets.key(table, "market", 0, scope.findings), *scope.product_and_period(table, 1)]
    return Values(scope, table, keys, scope.market_choosers() | scope.choosers(1))


def _quantities(values: Values) -> Floats:
    return values.full(values.changed("quantity", values.matcher.values("quantity", add_up=True)))


def _pairs(values: Values) -> Ints:
    """Those with a quantity. One that a change takes to 0 stays, so that the scenarios of a case number them alike."""
    pairs = values.filled_pairs("quantity", _PAIRS)
    cells = values.quietly().along(*np.divmod(pairs, len(values.scope.products)))
    stated = cells.matcher.values("quantity", add_up=True)
    return pairs[cells.full((stated > 0) | (cells.changed("quantity", stated) > 0)).any(axis=1)]


def _with_mean_prices(demand: Values) -> Table:
    """Rows with the same keys are added up, so their price is the mean over their units."""
    table = demand.table
    if "price" not in table.columns:
        return table
    rows = np.flatnonzero(table.stated("price") & (table["quantity"] > 0))
    group = np.unique(demand.matcher.row_keys[rows], return_inverse=True)[1]
    quantity, price = table["quantity"][rows], table["price"].copy()
    mean = np.bincount(group, quantity * price[rows]) / np.bincount(group, quantity)
    price[rows] = np.where(np.bincount(group)[group] > 1, mean[group], price[rows])
    return replace(table, columns={**table.columns, "price": price})


def _covered(returns: Values) -> Flags:
    market, product, period = returns.matcher.keys
    known = (market.level >= BLANK) & (period.level >= BLANK)
    covered = np.isin(product.names, product.code[known & (product.level == NAME)])
    covered |= (known & (product.level == BLANK)).any()
    for change in returns.changes("quantity"):
        chosen = returns.chosen(change)
        if change.set is not None and all(cells.any() for cells in chosen.values()):
            covered |= chosen.get(1, True)
    return covered
