"""Branch and bound on the site decisions, over one warm linear program.

A plan has tens of decisions and many thousands of flows. A general solver spends most of its time there on cuts and
heuristics, while a few branches on the dearest sites close the gap.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from optimizer.solver.highs import Basis
from optimizer.solver.limits import Limits
from optimizer.solver.linear import Linear
from optimizer.solver.program import Outcome, Program, compact
from scenarios.network import Floats

_WHOLE = 1e-8


@dataclass(order=True)
class _Node:
    bound: float
    branches: tuple[tuple[int, int], ...]  # columns, and the value that each was given
    basis: Basis | None = field(compare=False, default=None)


class Tree:
    """`stakes` is the money that hangs on each column. Lower `cutoff` at any time to pass over all that costs more."""

    def __init__(self, program: Program, stakes: Floats, limits: Limits) -> None:
        self.cutoff = np.inf
        self.timed_out = False
        self._compact = smaller = compact(program)
        self._choices = np.flatnonzero(smaller.program.integer)
        self._columns = smaller.columns[self._choices]
        self._stakes = stakes[self._columns] + 1e-3 * stakes.max(initial=0) + 1e-9
        self._linear = Linear(smaller.program, limits) if len(smaller.columns) and not smaller.contradictory else None
        self._open = [_Node(-np.inf, ())]
        self._least_closed = np.inf

    @property
    def bound(self) -> float:
        """No solution costs less."""
        return min(self._least_closed, self._open[0].bound if self._open else np.inf)

    def cost_of(self, x: Floats) -> float:
        """The least cost with the whole variables as in `x`; infinite if there is none."""
        return self._solved(_Node(-np.inf, tuple(zip(self._columns, x[self._columns], strict=True))), np.inf).cost

    def solutions(self, nodes: int) -> Iterator[Outcome]:
        """Each solution found below the cutoff. It dives from the node with the least bound, again and again."""
        while self._open and nodes > 0 and not self.timed_out:
            node: _Node | None = heapq.heappop(self._open)
            while node is not None:
                if node.bound >= self.cutoff:
                    self._least_closed = min(self._least_closed, node.bound)
                    break
                outcome = self._solved(node, self.cutoff)
                nodes -= 1
                if self.timed_out:
                    heapq.heappush(self._open, node)
                    break
                promising = outcome.x is not None and outcome.cost < self.cutoff
                if (node := self._branch(node, outcome) if promising else None) is None:
                    self._least_closed = min(self._least_closed, outcome.bound)
                    if promising:
                        yield self._compact.restored(outcome)

    def _solved(self, node: _Node, cutoff: float) -> Outcome:
        program = self._compact.original
        lower, upper = program.lower.copy(), program.upper.copy()
        for column, value in node.branches:
            lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
        if self._compact.contradictory or any(lower[column] > upper[column] for column, _ in node.branches):
            return Outcome("infeasible", bound=np.inf)
        if self._linear is None:
            return Outcome("optimal", np.zeros(0), self._compact.program.offset, self._compact.program.offset)
        self._linear.set_bounds(self._choices, lower[self._columns], upper[self._columns])
        if node.basis is not None:
            self._linear.restore(node.basis)
        outcome = self._linear.solve(cutoff)
        self.timed_out |= outcome.status == "time_limit"
        return outcome

    def _branch(self, node: _Node, outcome: Outcome) -> _Node | None:
        """Split on the most undecided money; keep one side for later and return the other. None if all is whole."""
        assert outcome.x is not None
        values = outcome.x[self._choices]
        doubt = values * (1 - values) * ~np.isin(self._columns, [column for column, _ in node.branches])
        if self._linear is None or doubt.max(initial=0) < _WHOLE:
            return None
        score = self._stakes * doubt * (doubt >= _WHOLE)
        tied = np.flatnonzero(score >= 0.999 * score.max())
        choice = tied[len(tied) // 2]  # ties are one site over a run of steps, which the middle step splits best
        column, nearer = int(self._columns[choice]), int(values[choice] > 0.5)
        later = _Node(outcome.cost, (*node.branches, (column, 1 - nearer)), self._linear.saved_basis())
        heapq.heappush(self._open, later)
        return _Node(outcome.cost, (*node.branches, (column, nearer)))
