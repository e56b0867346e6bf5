"""The planner's forecast, learnt from the orders seen so far.

A Kalman filter follows true demand over forecast as 1 + a part that a product's markets share + each market's own part.
It leaves out the covariance of the two parts, so its work grows in step with the number of markets.
"""

from copy import deepcopy

import numpy as np

from scenarios.network import Floats, Ints, Network

_LOWEST_LEVEL = 0.05


class Forecast:
    def __init__(self, network: Network) -> None:
        uncertainty, markets, products = network.settings.uncertainty, len(network.demand), len(network.products.names)
        variance = (uncertainty.forecast_error_pct / 100) ** 2 * uncertainty.random_demand
        self._product, self.learns = network.market_product, variance > 0
        self._persistence, self._noise = uncertainty.persistence_pct / 100, (uncertainty.daily_noise_pct / 100) ** 2
        self._prior = (variance * uncertainty.shared_pct / 100, variance * (1 - uncertainty.shared_pct / 100))
        self._common, self._common_variance = np.zeros(products), np.full(products, self._prior[0])
        self._own, self._own_variance = np.zeros(markets), np.full(markets, self._prior[1])
        self._period = 0

    def level(self, periods: Ints) -> Floats:
        """Expected demand over forecast [K, period], for this period or later ones."""
        error = (self._common[self._product] + self._own)[:, None] * self._persistence ** (periods - self._period)
        return np.maximum(1 + error, _LOWEST_LEVEL)

    def learn(self, orders: Floats, forecast: Floats) -> None:
        """From some days' orders [day, K], and their forecast after any known surge or slump."""
        error, expected = self._common[self._product] + self._own, forecast.sum(axis=0)
        level = np.maximum(1 + error, _LOWEST_LEVEL)
        noise = np.maximum(level * expected + self._noise * level**2 * (forecast**2).sum(axis=0), 1e-30)
        precision = expected**2 / noise
        surprise = orders.sum(axis=0) / np.maximum(expected, 1e-30) - 1 - error

        weight = precision / (1 + precision * self._own_variance)
        self._common_variance /= 1 + self._common_variance * np.bincount(self._product, weight, len(self._common))
        shift = self._common_variance * np.bincount(self._product, weight * surprise, len(self._common))
        self._common += shift
        self._own += self._own_variance * weight * (surprise - shift[self._product])
        self._own_variance /= 1 + precision * self._own_variance

    def frozen(self) -> "Forecast":
        """A copy that learns no more."""
        other = deepcopy(self)
        other.learns = False
        return other

    def next_period(self) -> None:
        self._period += 1
        self._common *= self._persistence
        self._own *= self._persistence
        kept = self._persistence**2
        self._common_variance = kept * self._common_variance + (1 - kept) * self._prior[0]
        self._own_variance = kept * self._own_variance + (1 - kept) * self._prior[1]
