"""What a closed site leaves behind. Its goods and claims move to an open site of its kind, at a cost."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.aftersales import AfterSales
from twin.world.books import Books
from twin.world.estate import Estate
from twin.world.goods import Goods
from twin.world.graph import TINY, Graph, total_by
from twin.world.lots import DUE, SECOND_LEG, Lots
from twin.world.terms import Terms


class _Moves(NamedTuple):
    """For each site node: where its things go (itself, if nowhere), and the freight, duty and days for one unit."""

    to: Ints
    freight: Floats
    duty: Floats
    days: Ints


class Clearance:
    """The clearing of closed sites under one set of terms. `busy` marks the site nodes that the plan uses."""

    def __init__(self, network: Network, graph: Graph, terms: Terms, estate: Estate, busy: Flags) -> None:
        self._network, self._graph, self._terms, self._busy = network, graph, terms, busy
        self._closed = ~terms.open & ~terms.stopped
        self._opening_soon = estate.open[graph.site, min(terms.period + 1, network.periods - 1)]
        self._moves: _Moves | None = None
        self._needed = True

    def clear(self, books: Books, goods: Goods, aftersales: AfterSales) -> None:
        """Move everything that is at a closed site today. Goods for a site that is about to open wait for it."""
        self._needed = self._needed and self._anything_left(goods, aftersales)
        if not self._needed:
            return
        left = (goods.stock + goods.dock) * (self._closed & ~self._opening_soon)
        if left.max() > TINY:
            self._move_goods(books, goods, left)
        if aftersales.pool_size[self._closed].any():
            self._move_pool(books.day, aftersales)
        for stage in aftersales.at_sites:
            if (there := stage.ready(books.day, self._closed)).any():
                moves = self._destinations()
                lots = stage.take(there & (moves.to[stage.lots.node] != stage.lots.node))
                due = books.day + moves.days[lots.node]
                if stage is aftersales.exchanging:  # customers' places in a queue move at once, and for nothing
                    due = lots.tags[DUE]
                else:
                    self._pay_for(books, "claim_transferred", lots.node, lots.units, duty=False)
                    aftersales.claim_books.attribute(lots, moves.freight[lots.node])
                stage.add(lots.moved(due, moves.to[lots.node]))

    def _anything_left(self, goods: Goods, aftersales: AfterSales) -> bool:
        """Whether anything is at a closed site, or will still come to one."""
        coming_home = np.append(self._closed, False)[
            np.minimum(np.append(self._graph.reverse.origin, -1), len(self._closed))
        ]
        return bool(
            (goods.position[self._closed & ~self._opening_soon] > TINY).any()
            or aftersales.pool_size[self._closed].any()
            or any(
                (self._closed[s.lots.node] | coming_home[s.lots.tags[SECOND_LEG]]).any() for s in aftersales.at_sites
            )
        )

    def _move_goods(self, books: Books, goods: Goods, left: Floats) -> None:
        moves = self._destinations()
        nodes = np.flatnonzero((left > TINY) & (moves.to != np.arange(len(left))))
        goods.stock[nodes], goods.dock[nodes] = left[nodes], 0
        goods.send(nodes, moves.to[nodes], left[nodes], moves.days[nodes])
        goods.land()
        self._pay_for(books, "transferred", nodes, left[nodes], duty=True)
        books.transfers.append((nodes, moves.to[nodes], left[nodes]))

    def _move_pool(self, day: int, aftersales: AfterSales) -> None:
        nodes = np.flatnonzero(self._closed & (aftersales.pool > 0))
        aftersales.finished.add(Lots.of(aftersales.pool[nodes], day, day, nodes))
        aftersales.pool[nodes] = 0
        aftersales.pool_size = total_by(self._destinations().to, aftersales.pool_size, len(self._closed))

    def _pay_for(self, books: Books, event: str, nodes: Ints, units: Floats, duty: bool) -> None:
        moves = self._destinations()
        books.note(event, units, nodes, moves.to[nodes])
        books.charge_at("transport", "transfer", nodes, units * moves.freight[nodes])
        if duty:
            books.charge_at("duty", "duty", nodes, units * moves.duty[nodes])

    def _destinations(self) -> _Moves:
        if self._moves is None:
            size = self._graph.site_nodes
            self._moves = _Moves(np.arange(size), np.zeros(size), np.zeros(size), np.zeros(size, dtype=np.int64))
            for node in np.flatnonzero(self._closed):
                if move := self._best_move(int(node)):
                    for column, value in zip(self._moves, move, strict=True):
                        column[node] = value
        return self._moves

    def _best_move(self, node: int) -> tuple[int, float, float, int] | None:
        """To a site that the plan uses if possible, then one that is not out, then the nearest, then the cheapest."""
        graph, terms, network = self._graph, self._terms, self._network
        alike = terms.open & (graph.site_product == graph.site_product[node]) & (graph.is_plant == graph.is_plant[node])

        def rank(move: tuple[int, float, float, int]) -> tuple[bool, bool, float, float]:
            to, freight, duty, _ = move
            here, there = graph.site[node], graph.site[to]
            east = (network.lon[here] - network.lon[there] + 180) % 360 - 180
            apart = np.hypot(network.lat[here] - network.lat[there], east * np.cos(np.radians(network.lat[here])))
            return not self._busy[to], not terms.live[to], float(np.nan_to_num(apart, nan=np.inf)), freight + duty

        return min((self._move(node, int(to)) for to in np.flatnonzero(alike)), key=rank, default=None)

    def _move(self, node: int, to: int) -> tuple[int, float, float, int]:
        """Along the lane between the two, or else at the mean freight of the lanes into the new site."""
        graph, network, terms = self._graph, self._network, self._terms
        into = terms.forward.allowed & (graph.forward.destination == to)
        for arc in np.flatnonzero(into & (graph.forward.origin == node) & (terms.forward.share > 0)):
            return to, terms.forward.freight[arc], terms.forward.duty[arc], int(terms.forward.days[arc] + 0.5)
        freight = terms.forward.freight[into] if into.any() else terms.reverse.freight[graph.reverse.destination == to]
        countries = network.country[graph.site[node]], network.country[graph.site[to]]
        duty = network.tariffs[*countries, graph.site_product[node], terms.period]
        return to, float(freight.mean()) if len(freight) else 0.0, duty, network.settings.execution.transfer_days
