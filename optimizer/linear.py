"""A linear program that is solved with few of its lanes, and takes in others only when the duals say that they pay."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from optimizer.highs import Basis, Session
from optimizer.limits import Limits, Options
from optimizer.program import Outcome, Program
from scenarios.network import Floats, Ints

WARM_SIMPLEX: Options = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}  # Devex restarts at no cost

_FIRST_LANES = 3  # for each demand, and for each market's returns
_MORE_LANES = 2
_PAYS = -1e-7  # HiGHS's own tolerance on a reduced cost
_STAND_IN = -1


class Linear:
    """The program's linear relaxation. Each solve starts from the one before, and is exact for all the lanes."""

    def __init__(self, program: Program, limits: Limits) -> None:
        self._program = program = program.with_integers()
        self._serves = np.full(len(program.cost), -1) if program.serves is None else program.serves
        lanes = np.flatnonzero((self._serves >= 0) & (program.lower == 0))
        rank = np.full(len(program.cost), -1)
        rank[lanes] = ranks(self._serves[lanes], program.cost[lanes])
        self._first, self._waiting = np.flatnonzero(rank < _FIRST_LANES), np.flatnonzero(rank >= _FIRST_LANES)
        self._columns = self._first
        self._session = Session(program.of_columns(self._first), replace(limits, options=WARM_SIMPLEX))

        # Most markets end up on their cheapest lane, so starting there saves a pivot for each.
        slack = np.ones(len(program.row_lower), dtype=bool)
        slack[self._serves[rank == 0]] = False
        self._session.start_from_basis(rank[self._first] == 0, slack)
        self._stand_ins = self._add_stand_ins()

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """For columns that are not lanes."""
        self._session.set_bounds(np.searchsorted(self._first, columns), lower, upper)

    def saved_basis(self) -> Basis:
        return self._session.saved_basis()

    def restore(self, basis: Basis) -> None:
        self._session.restore(basis)

    def solve(self, cutoff: float = np.inf) -> Outcome:
        outcome = self._with_all_lanes_that_pay(cutoff)
        if len(stand_ins := self._stand_ins):
            self._stand_ins = stand_ins[:0]
            self._session.set_bounds(stand_ins, np.zeros(len(stand_ins)), np.zeros(len(stand_ins)))
            if outcome.x is not None and outcome.x[stand_ins].any():
                outcome = self._with_all_lanes_that_pay(cutoff)
        if outcome.x is None:
            return outcome
        x, real = np.zeros(len(self._program.cost)), self._columns != _STAND_IN
        x[self._columns[real]] = outcome.x[real]
        return replace(outcome, x=x)

    def _add_stand_ins(self) -> Ints:
        """For the first solve, a dear way out for each row that has none but its lanes.

        The first lanes may be too few, and the simplex method takes far longer to prove that than to price it.
        """
        program, others = self._program, np.flatnonzero(self._serves < 0)
        if not len(self._waiting):
            return others[:0]
        entries = program.matrix[:, others]
        rows = np.setdiff1d(self._serves[self._waiting], entries.indices[entries.data == 1])
        count, price = len(rows), 3 * np.abs(program.cost[program.upper > 1]).max(initial=1.0)
        matrix = csc_array((np.ones(count), rows, np.arange(count + 1)), shape=(len(program.row_lower), count))
        bounds = np.zeros(count), np.abs(program.row_upper[rows])
        self._session.add_columns(Program(np.full(count, price), *bounds, np.zeros(count, bool), matrix, *bounds))
        self._columns = np.append(self._columns, np.full(count, _STAND_IN))
        return np.flatnonzero(self._columns == _STAND_IN)

    def _with_all_lanes_that_pay(self, cutoff: float) -> Outcome:
        while len(wanted := self._wanted(outcome := self._session.solve(cutoff))):
            self._session.add_columns(self._program.of_columns(wanted))
            self._columns = np.concatenate([self._columns, wanted])
            self._waiting = self._waiting[~np.isin(self._waiting, wanted, kind="table")]
        return outcome

    def _wanted(self, outcome: Outcome) -> Ints:
        program, waiting = self._program, self._waiting
        if outcome.status == "time_limit" or not len(waiting):
            return waiting[:0]
        if outcome.duals is not None:
            order = (program.cost - program.matrix.T @ outcome.duals)[waiting]
            helps = order < _PAYS
        elif outcome.status == "infeasible" and (proof := self._session.infeasibility_proof()) is not None:
            order = program.cost[waiting]
            helps = (program.matrix.T @ proof)[waiting] > 1e-12 * np.abs(proof).max()
        else:
            return waiting
        return waiting[helps][ranks(self._serves[waiting[helps]], order[helps]) < _MORE_LANES]


def ranks(group: Ints, cost: Floats) -> Ints:
    """Each item's place by cost within its group, from 0."""
    order = np.lexsort((cost, group))
    places = np.empty(len(group), dtype=np.int64)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places
