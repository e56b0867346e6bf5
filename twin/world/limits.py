"""Capacity under outages, and its use within a day."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats
from twin.world.effects import Effects
from twin.world.graph import Graph, ratio
from twin.world.plan import Baseline

_NONE, _PLENTY = 1e-100, 1e100  # stand for 0 and no limit, so that room over room is 1


class Limits(NamedTuple):
    site: Floats  # [S, ...]
    product: Floats  # [S, P, ...]
    repair: Floats  # [S, ...]


def under_outages(limits: Limits, effects: Effects, baseline: Baseline, days: Floats) -> Limits:
    """What is left of the limits for steps of `days` [T]. A share of no limit is that share of the normal load."""
    share, whole = effects.site_share, effects.whole_site_share
    unbounded = np.isinf(limits.site) & np.isinf(limits.product).any(axis=1) & (whole < 1)
    site = np.where(unbounded, baseline.normal_site_load[:, None] * days, limits.site)
    singled_out = np.isinf(limits.product) & (share < whole[:, None])
    product = np.where(singled_out, baseline.normal_load[..., None] * days, limits.product)
    return Limits(_share_of(site, whole), _share_of(product, share), _share_of(limits.repair, whole))


def _share_of(limit: Floats, share: Floats) -> Floats:
    return np.where(share > 0, limit, 0.0) * share


class Capacity:
    """What the sites can still do today. What is not used by nightfall is gone. Only `live` nodes may ask for any."""

    def __init__(self, graph: Graph, limits: Limits, live: Flags) -> None:
        self._graph = graph
        self._site_limit, self._repair_limit = (
            np.clip(limit, _NONE, _PLENTY) for limit in (limits.site, limits.repair)
        )
        self._product_limit = limits.product.ravel()
        self._by_product = bool((self._product_limit < limits.site[graph.site]).any())
        self._unlimited = bool(np.isinf(np.minimum(self._product_limit, limits.site[graph.site]))[live].all())
        self.renew()

    def renew(self) -> None:
        self._site, self._product = self._site_limit, self._product_limit

    @property
    def spare(self) -> Floats:
        """The most that each node could still take on, alone."""
        return self._within_products(self._site[self._graph.site])

    def fits(self, wish: Floats) -> bool:
        return self._unlimited or not np.count_nonzero(self._fit(wish, self._site) < wish * (1 - 1e-6))

    def take(self, wish: Floats) -> Floats:
        """Grant as much of a wish [site node] as fits, cutting a site's products in proportion."""
        return wish if self._unlimited else self._use(self._fit(wish, self._site))

    def take_for_returns(self, queue: Floats, forward: Callable[[], Floats]) -> Floats:
        """Grant return work its part. Where it and `forward` work do not both fit, each is cut in proportion."""
        queue = self._fit(queue, np.minimum(self._repair_limit, self._site))
        both = queue + self._fit(forward(), self._site)
        return self._use(queue * ratio(self._fit(both, self._site), both))

    def _use(self, granted: Floats) -> Floats:
        if self._by_product:
            self._product = np.maximum(self._product - granted, 0.0)
        self._site = np.maximum(self._site - self._graph.by_site(granted), _NONE)
        return granted

    def _within_products(self, wish: Floats) -> Floats:
        return np.minimum(wish, self._product) if self._by_product else wish

    def _fit(self, wish: Floats, room: Floats) -> Floats:
        wish = self._within_products(wish)
        return wish * (room / np.maximum(self._graph.by_site(wish), room))[self._graph.site]
