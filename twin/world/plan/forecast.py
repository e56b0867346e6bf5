"""The planner's forecast, learnt from the orders seen so far.

A Kalman filter follows true demand over forecast as 1 + a part that a product's markets share + each market's own part.
It leaves out the covariance of the two parts, so its work grows in step with the number of markets.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.compiling import compiled, fast
from twin.world.state import Market, MarketDay, Table

_LOWEST_LEVEL = 0.05


class _Belief(NamedTuple):
    product: Ints  # [K]
    common: Floats  # [P]
    common_variance: Floats
    own: Floats  # [K]
    own_variance: Floats
    scratch: Floats


class Forecast:
    def __init__(self, network: Network) -> None:
        uncertainty, markets, products = network.settings.uncertainty, len(network.demand), len(network.products.names)
        variance = (uncertainty.forecast_error_pct / 100) ** 2 * uncertainty.random_demand
        self.learns = self.varies = variance > 0
        self._persistence, self._noise = uncertainty.persistence_pct / 100, (uncertainty.daily_noise_pct / 100) ** 2
        self._prior = (variance * uncertainty.shared_pct / 100, variance * (1 - uncertainty.shared_pct / 100))
        self._belief = _Belief(
            product=np.array(network.market_product),
            common=np.zeros(products),
            common_variance=np.full(products, self._prior[0]),
            own=np.zeros(markets),
            own_variance=np.full(markets, self._prior[1]),
            scratch=np.zeros((4, max(markets, products))),
        )
        self._period = self._seen_until = 0

    def level(self, periods: Ints) -> Floats:
        """Expected demand over forecast [K, period], for this period or later ones."""
        belief = self._belief
        error = (belief.common[belief.product] + belief.own)[:, None] * self._persistence ** (periods - self._period)
        return np.maximum(1 + error, _LOWEST_LEVEL)

    def learn(self, diary: Table[MarketDay], markets: Table[Market], until: int) -> None:
        """From the orders before this day that it has not seen yet. It tells the `markets` their new level."""
        fast(_learn)(self._belief, diary, markets, self._seen_until, until, self._noise)
        self._seen_until = until

    def frozen(self) -> "Forecast":
        """A copy that learns no more."""
        other = deepcopy(self)
        other.learns = False
        return other

    def next_period(self) -> None:
        self._period += 1
        belief, kept = self._belief, self._persistence**2
        errors, variances = (belief.common, belief.own), (belief.common_variance, belief.own_variance)
        for error, variance, prior in zip(errors, variances, self._prior, strict=True):
            error *= self._persistence
            variance[:] = kept * variance + (1 - kept) * prior


@compiled
def _learn(
    belief: _Belief, diary: Table[MarketDay], markets: Table[Market], first: int, until: int, daily_noise: float
) -> None:
    surprise, weight, total_weight, shift = belief.scratch[0], belief.scratch[1], belief.scratch[2], belief.scratch[3]
    for p in range(len(belief.common)):
        total_weight[p], shift[p] = 0.0, 0.0
    for k in range(len(belief.own)):
        p, ordered, expected, squares = belief.product[k], 0.0, 0.0, 0.0
        for day in range(first, until):
            forecast = diary[day, k].forecast_so_far - (diary[day - 1, k].forecast_so_far if day else 0.0)
            ordered, expected, squares = ordered + diary[day, k].orders, expected + forecast, squares + forecast**2
        level = max(1 + belief.common[p] + belief.own[k], _LOWEST_LEVEL)
        precision = expected**2 / max(level * expected + daily_noise * level**2 * squares, 1e-30)
        surprise[k] = ordered / max(expected, 1e-30) - 1 - belief.common[p] - belief.own[k]
        weight[k] = precision / (1 + precision * belief.own_variance[k])
        total_weight[p] += weight[k]
        shift[p] += weight[k] * surprise[k]
    for p in range(len(belief.common)):
        belief.common_variance[p] /= 1 + belief.common_variance[p] * total_weight[p]
        shift[p] *= belief.common_variance[p]
        belief.common[p] += shift[p]
    for k in range(len(belief.own)):
        gain = belief.own_variance[k] * weight[k]
        belief.own[k] += gain * (surprise[k] - shift[belief.product[k]])
        belief.own_variance[k] *= 1 - gain
        markets[k].level = max(1 + belief.common[belief.product[k]] + belief.own[k], _LOWEST_LEVEL)
