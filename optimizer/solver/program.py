"""A mixed-integer linear program as arrays: what passes between the model and a solver."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from scenarios.network import Flags, Floats, Ints

Status = Literal["optimal", "time_limit", "node_limit", "infeasible", "cut_off"]

_EMPTY_ROW_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost @ x + offset`, with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: csc_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    serves: Ints | None = None  # a hint: for a lane to or from a market the row that it fills, for other columns -1
    lazy: Flags | None = None  # a hint: the rows that seldom bind

    def fixed(self, columns: Ints | Flags, values: ArrayLike) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_integers(self, *columns: Ints) -> "Program":
        """The same program, in which only these columns must be whole."""
        integer = np.zeros_like(self.integer)
        for some in columns:
            integer[some] = True
        return replace(self, integer=integer)

    def of_columns(self, columns: Ints) -> "Program":
        """The program in which all other columns are zero and left out."""
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=self.matrix[:, columns],
            serves=None if self.serves is None else self.serves[columns],
        )

    def value(self, x: Floats) -> float:
        return float((self.cost * x).sum() + self.offset)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver found. `x` is None if the program is infeasible or cut off, or a limit came first."""

    status: Status
    x: Floats | None = None
    cost: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None  # of the rows of a linear program: the change in cost as a row's limit rises


@dataclass(frozen=True, eq=False)
class Compact:
    """A program without its fixed columns and its idle rows, and the way back."""

    program: Program
    columns: Ints
    rows: Ints
    original: Program
    contradictory: bool  # the fixed columns alone break a row, or a column's bounds cross

    def restored(self, outcome: Outcome) -> Outcome:
        if outcome.x is None:
            return outcome
        x, duals = self.original.lower.copy(), None
        x[self.columns] = outcome.x
        if outcome.duals is not None:
            duals = np.zeros(len(self.original.row_lower))
            duals[self.rows] = outcome.duals
        return replace(outcome, x=x, duals=duals)


def compact(program: Program) -> Compact:
    free = program.lower < program.upper
    columns, settled = np.flatnonzero(free), np.where(free, 0.0, program.lower)
    narrow = program.of_columns(columns)
    narrow.matrix.eliminate_zeros()
    shift = program.matrix @ settled
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    used = np.bincount(narrow.matrix.indices, minlength=len(shift)) > 0
    broken = ~used & (np.maximum(row_lower, -row_upper) > _EMPTY_ROW_TOLERANCE * (1 + np.abs(shift)))
    kept = used & (np.isfinite(row_lower) | np.isfinite(row_upper))
    rows, renumbered = np.flatnonzero(kept), np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
    smaller = replace(
        narrow,
        matrix=narrow.matrix[rows],
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        offset=program.value(settled),
        serves=None if narrow.serves is None else renumbered[narrow.serves],
        lazy=None if program.lazy is None else program.lazy[rows],
    )
    return Compact(smaller, columns, rows, program, bool(broken.any() or (program.lower > program.upper).any()))
