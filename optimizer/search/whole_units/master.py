"""The linear relaxation over real splits of the returns. Lanes, splits and links enter only once they matter."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, hstack

from optimizer.model.formulation import Formulation
from optimizer.search.whole_units.links import with_links
from optimizer.search.whole_units.splits import Splits
from optimizer.solver.highs import Basis, Session
from optimizer.solver.limits import Limits
from optimizer.solver.linear import WARM_SIMPLEX, ranks
from optimizer.solver.program import Program
from scenarios.network import Floats, Ints

_LAZY = ("round_remanufacturing_up", "round_scrap_down", "bound_remanufacturing", "link_repairs", "link_market")
_FIRST_LANES, _MORE_LANES = 3, 2  # into each place, for each product and step
_PAYS = -1e-6
_BROKEN = 1e-6
_SLACK_PRICE = 10  # times the dearest column
_NEVER_REACHED = 2.0  # a bound on a split's weight: it keeps the dual simplex warm, and never binds


@dataclass(frozen=True, eq=False)
class Relaxed:
    bound: float
    x: Floats | None = None  # None if the bound reached the cutoff, no flows were found, or time ran out
    reduced: Floats | None = None  # each column's cost less what the rows pay for it, at the duals of the bound


class Master:
    """Each of its columns is a point in the program's columns: one of them alone, or a split."""

    def __init__(self, formulation: Formulation, choices: Ints, limits: Limits) -> None:
        self._splits, linked = Splits(formulation), with_links(formulation)
        weighted = self._splits.with_weights(linked)
        self._program = program = _with_slacks(formulation, weighted)
        self._slacks = slice(len(weighted.cost), None)
        self._width, self._choices, self._limits = len(formulation.program.cost), choices, limits
        self._by_row = program.matrix.tocsr()
        self._known_splits: set[tuple[int, bytes]] = set()
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self._upper[self._splits.columns] = 0

        self._end = _ends(formulation)
        lanes = np.append(formulation.columns("flow"), formulation.columns("ship"))
        lanes = lanes[self._upper[lanes] > 0]
        self._waiting = lanes[ranks(self._end[lanes], program.cost[lanes]) >= _FIRST_LANES]
        others = (self._lower != 0) | (self._upper != 0)
        others[self._waiting] = others[choices] = False
        first = np.append(choices, np.flatnonzero(others))

        limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self._lazy = limited & np.isin(np.arange(len(limited)), _lazy_rows(formulation, linked))
        self._rows = np.flatnonzero(limited & ~self._lazy)
        self._points = self._alone(first)
        start = self._as_program(self._points, self._lower[first], self._upper[first])
        self._session = Session(start, replace(limits, options=WARM_SIMPLEX))
        least, split = self._splits.cheapest(program.cost - self._by_row.T @ _at_slack_price(formulation, program))
        self._add_splits(np.flatnonzero(np.isfinite(least)), split)

    def saved_basis(self) -> Basis:
        return self._session.saved_basis()

    def solve(self, lower: Floats, upper: Floats, cutoff: float, basis: Basis | None = None) -> Relaxed:
        """With these bounds on the choices. It stops early once its bound reaches the cutoff."""
        self._lower[self._choices], self._upper[self._choices] = lower, upper
        self._session.set_bounds(np.arange(len(self._choices)), lower, upper)
        if basis is not None:
            self._session.restore(basis)
        best, stop = -np.inf, cutoff
        while self._limits.seconds_left:
            outcome, points = self._session.solve(stop), self._points
            if outcome.status == "infeasible":
                return Relaxed(np.inf)
            if outcome.duals is not None:
                bound, reduced = self._price(outcome.duals, cutoff)
                if (best := max(best, bound)) >= cutoff:
                    break
            priced_out = self._points is points
            if outcome.x is None:
                stop = np.inf if priced_out else cutoff  # the solver's word for the cutoff is not taken as proof
                continue
            x = points @ outcome.x
            feasible = x[self._slacks].sum() < _BROKEN
            # While slack stands in for missing columns, the rows that it breaks are not worth having.
            if (feasible or priced_out) and not self._add_broken_rows(x) and priced_out:
                return Relaxed(bound, x[: self._width], reduced) if feasible else Relaxed(best)
        return Relaxed(best)

    def _price(self, duals: Floats, cutoff: float) -> tuple[float, Floats]:
        """The duals' Lagrangian bound, which is true whatever columns are missing. Below the cutoff, add what pays."""
        program, rows = self._program, self._rows
        limit = np.where(duals > 0, program.row_lower[rows], program.row_upper[rows])
        finite = np.isfinite(limit)
        prices = np.zeros(len(program.row_lower))
        prices[rows] = duals * finite
        reduced = program.cost - self._by_row.T @ prices
        least, split = self._splits.cheapest(reduced)
        bound = program.offset + (duals[finite] * limit[finite]).sum() + least.sum()
        bound += np.minimum(reduced * self._lower, reduced * self._upper).sum()
        if bound < cutoff:
            self._add_lanes(reduced)
            self._add_splits(np.flatnonzero(least < _PAYS), split)
        return bound, reduced

    def _add_lanes(self, reduced: Floats) -> None:
        paying = np.flatnonzero(reduced[self._waiting] < _PAYS)
        best = paying[ranks(self._end[self._waiting[paying]], reduced[self._waiting[paying]]) < _MORE_LANES]
        if len(lanes := self._waiting[best]):
            self._waiting = np.delete(self._waiting, best)
            self._add_columns(self._alone(lanes), self._upper[lanes])

    def _add_splits(self, batches: Ints, split: Ints) -> None:
        if new := {(batch, split[batch].tobytes()) for batch in batches.tolist()} - self._known_splits:
            self._known_splits |= new
            batches = np.array(sorted(batch for batch, _ in new))
            points = self._splits.points(batches, split[batches], len(self._lower))
            self._add_columns(points, np.full(len(batches), _NEVER_REACHED))

    def _add_columns(self, points: csc_array, upper: Floats) -> None:
        self._session.add_columns(self._as_program(points, np.zeros(len(upper)), upper))
        self._points = hstack([self._points, points], format="csc")

    def _add_broken_rows(self, x: Floats) -> bool:
        lower, upper, activity = self._program.row_lower, self._program.row_upper, self._by_row @ x
        rows = np.flatnonzero(self._lazy & (np.maximum(activity - upper, lower - activity) > _BROKEN))
        if len(rows):
            self._session.add_rows(self._by_row[rows] @ self._points.tocsr(), lower[rows], upper[rows])
            self._rows, self._lazy[rows] = np.append(self._rows, rows), False
        return bool(len(rows))

    def _alone(self, columns: Ints) -> csc_array:
        return _one_entry_each(np.ones(len(columns)), columns, len(self._lower))

    def _as_program(self, points: csc_array, lower: Floats, upper: Floats) -> Program:
        program, rows = self._program, self._rows
        matrix, continuous = (program.matrix @ points)[rows], np.zeros(len(lower), dtype=bool)
        cost = points.T @ program.cost
        return Program(
            cost, lower, upper, continuous, matrix, program.row_lower[rows], program.row_upper[rows], program.offset
        )


def _with_slacks(formulation: Formulation, program: Program) -> Program:
    """A dear way out of each row that needs a flow, so that missing columns give prices and not infeasibility."""
    needs = np.maximum(program.row_lower, 0) + np.minimum(program.row_upper, 0)
    needs[formulation.rows("track_changes")] = 0
    rows = np.flatnonzero(needs)
    return replace(
        program,
        cost=np.append(program.cost, np.full(len(rows), _SLACK_PRICE * np.abs(program.cost).max() + 1)),
        lower=np.append(program.lower, np.zeros(len(rows))),
        upper=np.append(program.upper, 2 * np.abs(needs[rows])),
        integer=np.zeros(len(program.cost) + len(rows), dtype=bool),
        matrix=hstack([program.matrix, _one_entry_each(np.sign(needs[rows]), rows, len(needs))], format="csc"),
        serves=None,
        lazy=None,
    )


def _at_slack_price(formulation: Formulation, program: Program) -> Floats:
    """Row prices at which the cheapest split of each batch collects all of it."""
    prices = np.zeros(len(program.row_lower))
    prices[formulation.rows("collect_returns")] = program.cost.max()
    return prices


def _lazy_rows(formulation: Formulation, linked: Program) -> Ints:
    """The rows that are left out until a solution breaks them."""
    families = [formulation.rows(family).ravel() for family in _LAZY if family in formulation.template.rows]
    by_step = len(formulation.template.row_lower) * formulation.problem.steps
    return np.concatenate([*families, np.arange(by_step, len(linked.row_lower))])


def _ends(formulation: Formulation) -> Ints:
    """For each column of a flow, a number that it shares with the flows of its kind and step to the same node."""
    problem, shipments, arcs = formulation.problem, formulation.shipments, formulation.problem.network.arcs
    end = (2 * arcs.destination + (np.arange(len(arcs.lane)) >= arcs.claims.start)) * (problem.steps + 1)
    ends = np.full(formulation.width, -1)
    ends[formulation.columns("flow")] = end[:, None] + np.arange(problem.steps)
    arrival = np.searchsorted(problem.edges, shipments.start + shipments.days, side="right") - 1
    ends[formulation.columns("ship")] = end[shipments.arc] + arrival
    return ends


def _one_entry_each(values: Floats, rows: Ints, height: int) -> csc_array:
    return csc_array((values, rows, np.arange(len(rows) + 1)), shape=(height, len(rows)))
