"""A linear program that is solved with few of its lanes, and takes in others only when the duals say that they pay."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.highs import Session
from optimizer.limits import Limits
from optimizer.program import Outcome, Program
from scenarios.network import Floats, Ints

_FIRST_LANES = 3  # for each demand and each market's returns
_PAYS = -1e-7  # HiGHS's own tolerance on a reduced cost
_WARM_SIMPLEX = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}  # Devex needs no set-up after a restart


class Linear:
    """The program's linear relaxation. Each solve starts from the one before, and is exact for all the lanes."""

    def __init__(self, program: Program, limits: Limits) -> None:
        self._program = program = program.with_integers()
        self._serves = np.full(len(program.cost), -1) if program.serves is None else program.serves
        lanes = np.flatnonzero((self._serves >= 0) & (program.lower == 0))
        self._rank = np.full(len(program.cost), -1)
        self._rank[lanes] = _ranks(self._serves[lanes], program.cost[lanes])
        self._columns = np.flatnonzero(self._rank < _FIRST_LANES)
        self._waiting = np.flatnonzero(self._rank >= _FIRST_LANES)
        self._first = self._columns
        self._session = Session(program.of_columns(self._columns), replace(limits, options=_WARM_SIMPLEX))

        # Most markets end up on their cheapest lane, so starting there saves a pivot for each.
        cheapest = self._rank == 0
        slack = np.ones(len(program.row_lower), dtype=bool)
        slack[self._serves[cheapest]] = False
        self._session.start_from_basis(cheapest[self._columns], slack)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """For columns that are not lanes."""
        self._session.set_bounds(np.searchsorted(self._first, columns), lower, upper)

    def saved_basis(self) -> Any:
        return self._session.saved_basis()

    def restore(self, basis: Any) -> None:
        self._session.restore(basis)

    def solve(self, cutoff: float = np.inf) -> Outcome:
        while True:
            outcome = self._session.solve(cutoff)
            if not len(wanted := self._wanted(outcome)):
                break
            self._session.add_columns(self._program.of_columns(wanted))
            self._columns = np.concatenate([self._columns, wanted])
            self._waiting = self._waiting[~np.isin(self._waiting, wanted, kind="table")]
        if outcome.x is None:
            return outcome
        x = np.zeros(len(self._program.cost))
        x[self._columns] = outcome.x
        return replace(outcome, x=x)

    def _wanted(self, outcome: Outcome) -> Ints:
        waiting = self._waiting
        if outcome.status == "time_limit" or not len(waiting):
            return waiting[:0]
        if outcome.duals is None:  # infeasible so far: double the lanes
            return waiting[self._rank[waiting] < 2 * self._rank[waiting].min()]
        reduced = (self._program.cost - self._program.matrix.T @ outcome.duals)[waiting]
        paying = reduced < _PAYS
        return waiting[paying][_ranks(self._serves[waiting[paying]], reduced[paying]) < 2]


def _ranks(group: Ints, cost: Floats) -> Ints:
    """Each item's place by cost within its group, from 0."""
    order = np.lexsort((cost, group))
    ranks = np.empty(len(group), dtype=np.int64)
    ranks[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return ranks
