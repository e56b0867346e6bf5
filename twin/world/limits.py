"""Capacity under outages, and its use within a day."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Floats
from twin.world.effects import Effects
from twin.world.graph import Graph
from twin.world.plan import Baseline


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
    """What the sites can still do today. What is not used by nightfall is gone."""

    def __init__(self, graph: Graph, limits: Limits) -> None:
        self._graph, self._limits = graph, limits
        self._site, self._product = limits.site, limits.product.ravel()
        self._unlimited = bool(np.isinf(self._site).all() and np.isinf(self._product).all())

    def renew(self) -> None:
        self._site, self._product = self._limits.site, self._limits.product.ravel()

    @property
    def spare(self) -> Floats:
        """The most that each node could still take on, alone."""
        return np.minimum(self._product, self._site[self._graph.site])

    def take(self, wish: Floats) -> Floats:
        """Grant as much of a wish [site node] as fits, cutting a site's products in proportion."""
        if self._unlimited:
            return wish
        granted = self._fit(np.minimum(wish, self._product), self._site)
        self._product = self._product - granted
        self._site = np.maximum(self._site - self._graph.by_site(granted), 0)
        return granted

    def take_for_returns(self, queue: Floats, forward: Floats) -> Floats:
        """Grant return work its part. Where it and `forward` work do not both fit, each is cut in proportion."""
        queue = self._fit(np.minimum(queue, self._product), np.minimum(self._limits.repair, self._site))
        if self._unlimited:
            return queue
        both = queue + self._fit(np.minimum(forward, self._product), self._site)
        granted = self._fit(np.minimum(both, self._product), self._site)
        return self.take(queue * (granted / np.maximum(both, 1e-30)))

    def _fit(self, wish: Floats, room: Floats) -> Floats:
        scale = np.minimum(room / np.maximum(self._graph.by_site(wish), 1e-30), 1)
        return wish * scale[self._graph.site]
