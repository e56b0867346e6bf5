"""The planner's forecast, learnt from the orders seen so far.

A Kalman filter follows true demand over forecast as 1 + a part that a product's markets share + each market's own part.
It leaves out the covariance of the two parts, so its work grows in step with the number of markets.
"""

from collections.abc import Sequence

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.effects import demand_factor
from twin.world.incidents import Incident

_LOWEST_LEVEL = 0.05


class Forecast:
    def __init__(self, network: Network) -> None:
        uncertainty, shape = network.settings.uncertainty, network.demand.shape[:2]
        variance = (uncertainty.forecast_error_pct / 100) ** 2 * uncertainty.random_demand
        self._network, self.learns = network, variance > 0
        self._persistence, self._noise = uncertainty.persistence_pct / 100, (uncertainty.daily_noise_pct / 100) ** 2
        self._prior = (variance * uncertainty.shared_pct / 100, variance * (1 - uncertainty.shared_pct / 100))
        self._common, self._common_variance = np.zeros(shape[1]), np.full(shape[1], self._prior[0])
        self._own, self._own_variance = np.zeros(shape), np.full(shape, self._prior[1])
        self._period = 0
        self._seen = np.zeros((3, shape[0] * shape[1]))  # orders, their forecast, and its daily squares

    def level(self, periods: Ints) -> Floats:
        """Expected demand over forecast [M, P, period], for this period or later ones."""
        error = (self._common + self._own)[..., None] * self._persistence ** (periods - self._period)
        return np.maximum(1 + error, _LOWEST_LEVEL)

    def orders(self, days: Ints, believed: Sequence[Incident]) -> Floats:
        """The orders [day, market node] to expect from today on, with the surges and slumps that are known."""
        network = self._network
        periods = np.minimum(days // network.period_days, network.periods - 1)
        orders = network.demand[..., periods] * self.level(periods) / network.period_days
        for incident in believed:
            if (disruption := incident.disruption).kind in ("demand_surge", "demand_slump"):
                struck = np.ix_(disruption.markets, disruption.products)
                orders[struck] *= demand_factor(disruption, incident.strength(days))
        return orders.reshape(-1, len(days)).T

    def see(self, orders: Floats, forecast: Floats) -> None:
        """Note a day's orders, with their forecast after any known surge or slump."""
        if self.learns:
            self._seen += (orders, forecast, forecast**2)

    def learn(self) -> None:
        if not self.learns:
            return
        orders, forecast, squares = self._seen.reshape(3, *self._own.shape)
        level = np.maximum(1 + self._common + self._own, _LOWEST_LEVEL)
        noise = np.maximum(level * forecast + self._noise * level**2 * squares, 1e-30)
        precision = forecast**2 / noise
        surprise = orders / np.maximum(forecast, 1e-30) - 1 - self._common - self._own

        weight = precision / (1 + precision * self._own_variance)
        self._common_variance /= 1 + self._common_variance * weight.sum(axis=0)
        shift = self._common_variance * (weight * surprise).sum(axis=0)
        self._common += shift
        self._own += self._own_variance * weight * (surprise - shift)
        self._own_variance /= 1 + precision * self._own_variance
        self._seen[:] = 0

    def next_period(self) -> None:
        self.learn()
        self._period += 1
        self._common *= self._persistence
        self._own *= self._persistence
        kept = self._persistence**2
        self._common_variance = kept * self._common_variance + (1 - kept) * self._prior[0]
        self._own_variance = kept * self._own_variance + (1 - kept) * self._prior[1]
