"""A linear program that starts small, and takes in other lanes when they pay, and lazy rows when they are broken."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from optimizer.solver.highs import Basis, Session
from optimizer.solver.limits import Limits, Options
from optimizer.solver.program import Outcome, Program
from scenarios.network import Floats, Ints

WARM_SIMPLEX: Options = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex restarts at no cost
    "simplex_scale_strategy": 4,  # by largest entries: equilibration doubles the pivots of a plan through an outage
}
STEEPEST_EDGE: Options = {"simplex_dual_edge_weight_strategy": 2}  # pays where shipments chain the steps together

_FIRST_LANES = 3  # for each demand, and for each market's returns
_MORE_LANES = 2
_FEW_LANES, _FEW_ROWS = 2_500, 1_000  # so few cost less to carry along than to take in round by round
_PAYS = -1e-7  # HiGHS's own tolerance on a reduced cost
_BROKEN = 1e-7
_STAND_IN = -1


class Linear:
    """The program's linear relaxation. Each solve starts from the one before, and is exact for all the lanes."""

    def __init__(self, program: Program, limits: Limits) -> None:
        self._program = program = program.with_integers()
        self._by_column = program.matrix.T
        self._serves = np.full(len(program.cost), -1) if program.serves is None else program.serves
        lanes = np.flatnonzero((self._serves >= 0) & (program.lower == 0))
        rank = np.full(len(program.cost), -1)
        rank[lanes] = ranks(self._serves[lanes], program.cost[lanes])
        waits = (rank >= _FIRST_LANES) & (np.count_nonzero(rank >= _FIRST_LANES) > _FEW_LANES)
        self._first, self._waiting = np.flatnonzero(~waits), np.flatnonzero(waits)
        self._columns = self._first
        lazy = np.zeros(len(program.row_lower), dtype=bool) if program.lazy is None else program.lazy
        self._rows, self._lazy_rows = np.flatnonzero(~lazy), np.flatnonzero(lazy)
        self._lazy = program.matrix[self._lazy_rows].tocsr()
        self._session = Session(self._part(self._first), replace(limits, options={**WARM_SIMPLEX, **limits.options}))

        # Most markets end up on their cheapest lane, so starting there saves a pivot for each.
        slack = np.ones(len(program.row_lower), dtype=bool)
        slack[self._serves[rank == 0]] = False
        self._session.start_from_basis(rank[self._first] == 0, slack[self._rows])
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
        while outcome.x is not None and self._add_broken_rows(x := self._widened(outcome.x)):
            outcome = self._with_all_lanes_that_pay(cutoff)
        return outcome if outcome.x is None else replace(outcome, x=x)

    def _part(self, columns: Ints) -> Program:
        """Some columns, with the rows that are in."""
        part, rows = self._program.of_columns(columns), self._rows
        if not len(self._lazy_rows) and (np.diff(rows) > 0).all():
            return part
        return replace(part, matrix=part.matrix[rows], row_lower=part.row_lower[rows], row_upper=part.row_upper[rows])

    def _widened(self, x: Floats) -> Floats:
        wide, real = np.zeros(len(self._program.cost)), self._columns != _STAND_IN
        wide[self._columns[real]] = x[real]
        return wide

    def _by_row(self, multipliers: Floats) -> Floats:
        every = np.zeros(len(self._program.row_lower))
        every[self._rows] = multipliers
        return every

    def _add_broken_rows(self, x: Floats) -> bool:
        program, rows, activity = self._program, self._lazy_rows, self._lazy @ x
        broken = np.maximum(activity - program.row_upper[rows], program.row_lower[rows] - activity) > _BROKEN
        if broken.any():
            matrix = self._lazy[broken]
            matrix.resize(matrix.shape[0], matrix.shape[1] + 1)  # an empty last column, for the stand-ins
            self._session.add_rows(
                matrix[:, self._columns], program.row_lower[rows[broken]], program.row_upper[rows[broken]]
            )
            self._rows, self._lazy_rows, self._lazy = (
                np.append(self._rows, rows[broken]),
                rows[~broken],
                self._lazy[~broken],
            )
        return bool(broken.any())

    def _add_stand_ins(self) -> Ints:
        """For the first solve, a dear way out for each row that has none but its lanes.

        The first lanes may be too few, and the simplex method takes far longer to prove that than to price it.
        """
        program, others = self._program, np.flatnonzero(self._serves < 0)
        if not len(self._waiting):
            return others[:0]
        entries = program.matrix[:, others]
        stuck = np.zeros(len(program.row_lower), dtype=bool)
        stuck[self._serves[self._waiting]], stuck[entries.indices[entries.data == 1]] = True, False
        rows = np.flatnonzero(stuck)
        count, price = len(rows), 3 * np.abs(program.cost[program.upper > 1]).max(initial=1.0)
        matrix = csc_array((np.ones(count), rows, np.arange(count + 1)), shape=(len(program.row_lower), count))[
            self._rows
        ]
        bounds = np.zeros(count), np.abs(program.row_upper[rows])
        self._session.add_columns(Program(np.full(count, price), *bounds, np.zeros(count, bool), matrix, *bounds))
        self._columns = np.append(self._columns, np.full(count, _STAND_IN))
        return np.flatnonzero(self._columns == _STAND_IN)

    def _with_all_lanes_that_pay(self, cutoff: float) -> Outcome:
        while True:
            outcome = self._session.solve(cutoff)
            if outcome.duals is not None:
                outcome = replace(outcome, duals=self._by_row(outcome.duals))
            if not len(wanted := self._wanted(outcome)):
                return outcome
            self._session.add_columns(self._part(wanted))
            self._columns = np.concatenate([self._columns, wanted])
            self._waiting = self._waiting[~np.isin(self._waiting, wanted, kind="table")]

    def _wanted(self, outcome: Outcome) -> Ints:
        program, waiting = self._program, self._waiting
        if outcome.status == "time_limit" or not len(waiting):
            return waiting[:0]
        if outcome.duals is not None:
            order = (program.cost - self._by_column @ outcome.duals)[waiting]
            helps = order < _PAYS
        elif outcome.status == "infeasible" and (proof := self._session.infeasibility_proof()) is not None:
            order = program.cost[waiting]
            helps = (self._by_column @ self._by_row(proof))[waiting] > 1e-12 * np.abs(proof).max()
        else:
            return waiting
        return waiting[helps][ranks(self._serves[waiting[helps]], order[helps]) < _MORE_LANES]


def solve_once(program: Program, limits: Limits) -> Outcome:
    """For a linear program that will not be solved again."""
    if program.lazy is not None and 0 < np.count_nonzero(program.lazy) <= _FEW_ROWS:
        program, limits = replace(program, lazy=None), replace(limits, options={**STEEPEST_EDGE, **limits.options})
    return Linear(program, limits).solve()


def ranks(group: Ints, cost: Floats) -> Ints:
    """Each item's place by cost within its group, from 0."""
    order = np.lexsort((cost, group))
    places = np.empty(len(group), dtype=np.int64)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places
