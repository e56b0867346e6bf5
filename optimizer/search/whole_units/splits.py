"""The ways to split a market's returns between warehouses in whole units.

Each lane rounds its own share. A linear program can spread that rounding over lanes as no real split can, and so
undercuts the optimum by more than the paper's gap. Mixing only real splits removes nearly all of the difference.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array

from optimizer.model.coefficients import all_collected
from optimizer.model.formulation import Formulation
from optimizer.question.arrays import ragged
from optimizer.question.rules import share_down, share_up
from optimizer.solver.program import Program
from scenarios.network import Floats, Ints

# A batch takes the square of its size in work and memory. Beside many returns, their rounding hardly counts.
_MOST_UNITS, _MOST_WORK = 200, 10_000_000


class Splits:
    """A batch is one market's returns of one product in one step."""

    def __init__(self, formulation: Formulation) -> None:
        problem, program, products = formulation.problem, formulation.program, formulation.problem.network.products
        market, step = np.nonzero((problem.returns > 0) & (problem.returns <= _largest(problem.returns)))
        self._product, self._units = (
            problem.network.market_product[market],
            problem.returns[market, step].astype(np.int64),
        )
        self._may_shrink = ~all_collected(problem)[market, step]
        self._weights = len(program.cost) + np.arange(len(market))

        lanes = _lanes_from_markets(formulation)[market]
        at = lanes, step[:, None]
        self._columns = np.stack([formulation.columns(name)[at] for name in ("flow", "forwarded", "scrapped")])
        self._most = np.where(lanes >= 0, program.upper[self._columns[0]], 0)  # [batch, lane]
        self.columns = np.append(self._columns[:, lanes >= 0], self._weights)
        """All the columns that splits stand for."""

        counts = np.arange(self._units.max(initial=0) + 1.0)[None, :]
        shares = share_up(counts, products.remanufacture_share), share_down(counts, products.scrap_share)
        self._parts = np.stack(np.broadcast_arrays(counts, *shares))  # [flow or share, product, units on a lane]

        # Batches differ in size, so their counts from 0 to the size lie end to end.
        self._batch, self._count, self._first = _ragged(self._units + 1)
        total, taken, self._first_way = _ragged(self._count + 1)
        self._taken, self._left = total - self._count[total] + taken, total - taken

    def with_weights(self, program: Program) -> Program:
        """A column and a row for each batch, which say that the weights of its splits add up to 1."""
        ones, none = np.ones(len(self._weights)), np.zeros(len(self._weights))
        return replace(
            program,
            cost=np.append(program.cost, none),
            lower=np.append(program.lower, none),
            upper=np.append(program.upper, ones),
            matrix=block_diag([program.matrix, eye_array(len(ones))], format="csc"),
            row_lower=np.append(program.row_lower, ones),
            row_upper=np.append(program.row_upper, ones),
        )

    def cheapest(self, prices: Floats) -> tuple[Floats, Ints]:
        """Each batch's least cost at these prices of the program's columns, and its units [batch, lane]."""
        batch, count = self._batch, self._count
        parts = self._parts[:, self._product[batch], count]
        costs = np.einsum("vnl,vn->ln", prices[self._columns][:, batch], parts)
        costs[count > self._most[batch].T] = np.inf
        least = [costs[0]]  # of each count, on the lanes so far
        for cost in costs[1:]:
            least.append(np.minimum.reduceat(least[-1][self._left] + cost[self._taken], self._first_way))

        allowed = np.where(self._may_shrink[batch] | (count == self._units[batch]), least[-1], np.inf)
        lowest = np.minimum.reduceat(allowed, self._first)
        left = np.maximum.reduceat(count * (allowed <= lowest[batch]), self._first)
        split = np.zeros(self._most.shape, dtype=np.int64)
        for lane in range(len(costs) - 1, 0, -1):
            rest = left[batch] - count
            whole = least[lane - 1][self._first[batch] + np.maximum(rest, 0)] + costs[lane]
            best = (rest >= 0) & (whole <= least[lane][self._first + left][batch])
            split[:, lane] = np.maximum.reduceat(count * best, self._first)
            left -= split[:, lane]
        split[:, 0] = left
        return lowest + prices[self._weights], split

    def points(self, batches: Ints, split: Ints, width: int) -> csc_array:
        """The program's columns [column, batch] when these batches are split so."""
        number, lane = np.nonzero(split)
        batch = batches[number]
        values = np.append(self._parts[:, self._product[batch], split[number, lane]], np.ones(len(batches)))
        columns = np.append(self._columns[:, batch, lane], self._weights[batches])
        points = np.append(np.tile(number, 3), np.arange(len(batches)))
        return csc_array((values, (columns, points)), shape=(width, len(batches)))


def _largest(returns: Floats) -> float:
    sizes, counts = np.unique(returns[returns <= _MOST_UNITS], return_counts=True)
    return float(sizes[(sizes**2 * counts).cumsum() <= _MOST_WORK].max(initial=0))


def _lanes_from_markets(formulation: Formulation) -> Ints:
    """Each market's return lanes [market, lane], filled up with -1."""
    shape = formulation.shape
    own = [shape.returns_out[shape.node(market)] for market in shape.markets]
    most = max([1, *map(len, own)])
    return np.array([lanes + [-1] * (most - len(lanes)) for lanes in own], dtype=np.int64).reshape(-1, most)


def _ragged(lengths: Ints) -> tuple[Ints, Ints, Ints]:
    """As `ragged`, with each run's first item."""
    return *ragged(lengths), lengths.cumsum() - lengths
