"""The luck of the orders and claims: how far they ran above what was expected, by value."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from scenarios.network import Floats, Network
from twin.world.chance.future import demand_levels
from twin.world.chance.streams import Streams

_GROUPS = 4  # of products: the largest each on its own, and the rest together


class Orders:
    """Of one network. A row is a market node."""

    def __init__(self, network: Network) -> None:
        self._network, self._uncertainty = network, network.settings.uncertainty
        self._demand, self.product = network.demand, network.market_product
        value = network.products.value[self.product]
        self.worth = np.where(value > 0, value, value.max(initial=0) or 1.0)
        size = np.bincount(self.product, self.worth * self._demand.sum(axis=1))
        rank = np.argsort(np.argsort(-size, kind="stable"))[self.product]
        self._groups = self.worth * (np.minimum(rank, _GROUPS - 1) == np.arange(min(len(size), _GROUPS))[:, None])
        self._log_variance = np.log1p((self._uncertainty.forecast_error_pct / 100) ** 2)

    @property
    def have_levels(self) -> bool:
        """Whether true demand can lie above or below the forecast."""
        return bool(self._uncertainty.random_demand and self._log_variance and self._demand.any())

    def expected_by_day(self, weight: Floats) -> Floats:
        return np.repeat(weight @ self._demand / self._network.period_days, self._network.period_days)

    def level(self, streams: Streams) -> float:
        """How high a future's true demand is over the whole horizon, as a standard normal score."""
        if not self.have_levels:
            return 0.0
        logs = np.log(demand_levels(self._network, streams)) + self._log_variance / 2
        return float((self.worth @ (self._demand * logs)).sum() / self._level_spread)

    def surprises(self, orders: Floats, extra_claims: Floats) -> Iterator[tuple[str, float]]:
        """Numbers with a mean of 0, the most telling first. Squares, as a shortage costs more than a surplus saves."""
        claims = self._groups @ extra_claims.sum(axis=0)
        if self._uncertainty.random_demand:
            periods = self._network.periods
            extra = orders.reshape(periods, self._network.period_days, len(self._demand)).sum(axis=1).T - self._demand
            groups = self._groups @ extra
            total = groups.sum(axis=0)
            yield "orders", total.sum()
            yield "orders squared", total @ total - np.trace(self._covariance)
            yield from (("orders", group.sum()) for group in groups[:-1])
            yield "later orders", total @ np.linspace(-1, 1, periods)
            yield "orders squared", total.sum() ** 2 - self._covariance.sum()
        yield from (("claims", group) for group in claims)

    @cached_property
    def sources(self) -> list[str]:
        """Of each of the `surprises`."""
        nothing = np.zeros((self._network.horizon_days, len(self._demand)))
        return [source for source, _ in self.surprises(nothing, nothing)]

    @cached_property
    def _level_spread(self) -> float:
        return float(np.sqrt(self._of_levels(lambda covariance: covariance).sum()))

    @cached_property
    def _covariance(self) -> Floats:
        """[period, period], of the value of undisturbed orders: from the levels, the daily noise and Poisson's law."""
        squares = (self.worth**2 @ self._demand**2) * np.exp(self._log_variance)
        daily = squares * (self._uncertainty.daily_noise_pct / 100) ** 2 / self._network.period_days
        return self._of_levels(np.expm1) + np.diag(daily + self.worth**2 @ self._demand)

    def _of_levels(self, of_logs: Callable[[Floats], Floats]) -> Floats:
        """[period, period]: the covariance of the levels, summed by value, given that of their logarithms."""
        periods, shared = np.arange(self._network.periods), self._uncertainty.shared_pct / 100
        memory = self._log_variance * (self._uncertainty.persistence_pct / 100) ** np.abs(periods[:, None] - periods)
        any_two, same_product, same_row = (of_logs(memory * part) for part in (shared / 2, shared, 1))
        rows = self._demand * self.worth[:, None]
        products = np.zeros((len(self._network.products.names), len(periods)))
        np.add.at(products, self.product, rows)
        total = rows.sum(axis=0)
        return (
            np.outer(total, total) * any_two
            + products.T @ products * (same_product - any_two)
            + rows.T @ rows * (same_row - same_product)
        )
