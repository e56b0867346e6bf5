"""Branch and price: a search over the sites, in which each node solves the master to its optimum."""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from optimizer.model.formulation import Formulation
from optimizer.search.whole_units.master import Master, Relaxed
from optimizer.search.whole_units.rounding import choices_of, if_whole
from optimizer.solver.highs import Basis
from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome
from scenarios.network import Flags, Floats

_WHOLE = 1e-9  # a site that is one millionth open can pass real goods
_LEAST_GAP = 1e-12
_FOR_WHOLE_FLOWS, _FOR_FRACTIONAL_FLOWS = 0.99, 0.5  # the search's share of the gap; rounding needs the rest
_GUESS, _GUESS_WEIGHT = 0.3, 0.2  # before any branch is seen, one is taken to cost this share of its site's money
_LEAST_MOVE = 0.05  # a smaller move says little about the cost of a whole one


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    lower: Floats = field(compare=False)  # of the choices
    upper: Floats = field(compare=False)
    branch: tuple[int, int, float] | None = field(
        compare=False, default=None
    )  # its value, its choice, how far it moved
    basis: Basis | None = field(compare=False, default=None)

    def with_fixed(self, choices: int | Flags, values: Floats | int) -> "_Node":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[choices] = upper[choices] = values
        return replace(self, lower=lower, upper=upper)


def search(formulation: Formulation, limits: Limits, to_beat: float = np.inf) -> Outcome:
    """The best sites that cost less than `to_beat`, with flows that may be fractional, and a bound for all plans."""
    return _Search(formulation, limits, to_beat).run()


class _Search:
    def __init__(self, formulation: Formulation, limits: Limits, to_beat: float) -> None:
        self._program, self._limits, self._choices = formulation.program, limits, choices_of(formulation)
        self._master = Master(formulation, self._choices, limits)
        self._open = [_Node(-np.inf, self._program.lower[self._choices], self._program.upper[self._choices])]
        self._best, self._least_closed = Outcome("node_limit", cost=to_beat), np.inf
        self._cutoff = to_beat * (1 - _FOR_WHOLE_FLOWS * limits.gap)

        # What it has cost so far to move each choice [down or up, choice] all the way.
        problem = formulation.problem
        money = (
            np.append(problem.fixed_cost + problem.opening_cost + problem.closing_cost, problem.expansion_fixed_cost)
            / formulation.units.money
        )
        self._losses = np.stack([money, money]) * _GUESS * _GUESS_WEIGHT + _WHOLE
        self._seen = np.full(self._losses.shape, _GUESS_WEIGHT)

    def run(self) -> Outcome:
        """Dive from the node with the least bound, again and again."""
        while self._open and self._open[0].bound < self._cutoff and self._limits.seconds_left:
            node: _Node | None = heapq.heappop(self._open)
            while node is not None:
                node = self._visit(node)
        return replace(self._best, bound=min([self._least_closed, *(node.bound for node in self._open[:1])]))

    def _visit(self, node: _Node) -> _Node | None:
        """Close the node, or keep one of its sides for later and return the other."""
        relaxed = self._master.solve(node.lower, node.upper, self._cutoff, node.basis)
        bound = max(relaxed.bound, node.bound)
        if node.branch is not None and bound < np.inf:
            value, choice, moved = node.branch
            self._losses[value, choice] += (bound - node.bound) / max(moved, _LEAST_MOVE)
            self._seen[value, choice] += 1
        if relaxed.x is not None:
            values = relaxed.x[self._choices]
            undecided = (np.minimum(values, 1 - values) > _WHOLE) & (node.lower < node.upper)
            if undecided.any():
                node = self._narrowed(replace(node, bound=bound, basis=None), relaxed, undecided)
                return self._branch(node, values, undecided)
            self._consider(relaxed.x)
        self._least_closed = min(self._least_closed, bound)
        return None

    def _narrowed(self, node: _Node, relaxed: Relaxed, undecided: Flags) -> _Node:
        """Fix each choice whose reduced cost shows that its other value cannot beat the cutoff."""
        assert relaxed.reduced is not None
        reduced = relaxed.reduced[self._choices]
        otherwise = relaxed.bound + np.abs(reduced)
        settled = (node.lower < node.upper) & ~undecided & (otherwise >= self._cutoff)
        self._least_closed = otherwise[settled].min(initial=self._least_closed)
        return node.with_fixed(settled, (reduced[settled] < 0).astype(float))

    def _branch(self, node: _Node, values: Floats, undecided: Flags) -> _Node:
        """Split on the choice that is expected to raise the bound most on both sides, and take the cheaper side."""
        moves = np.stack([values, 1 - values])
        expected = self._losses / self._seen * moves
        choice = int(np.argmax(np.where(undecided, expected[0] * expected[1], -np.inf)))
        first, later = (
            replace(node.with_fixed(choice, value), branch=(value, choice, moves[value, choice]))
            for value in np.argsort(expected[:, choice]).tolist()
        )
        heapq.heappush(self._open, replace(later, basis=self._master.saved_basis()))
        return first

    def _consider(self, x: Floats) -> None:
        if (cost := self._program.value(x)) < self._best.cost:
            share = _FOR_FRACTIONAL_FLOWS if if_whole(self._program, x) is None else _FOR_WHOLE_FLOWS
            self._best = Outcome("optimal", x, cost)
            self._cutoff = min(self._cutoff, cost * (1 - max(share * self._limits.gap, _LEAST_GAP)))
