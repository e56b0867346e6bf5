"""A smaller program that costs no more than the full one, so that its bound is a true bound.

Each row that holds a lane's flow is added up over a bucket of steps, weighted by the discount. Any plan satisfies the
sums. A lane's columns in one bucket are then alike but for scale, so the cheapest stands for them all. Everything else
keeps its steps, and so do the network's totals, in which the lanes cancel: a peak must still be made or stocked for.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, vstack

from optimizer.formulation import Formulation
from optimizer.merging import Buckets
from optimizer.program import Program
from scenarios.network import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Relaxation:
    program: Program
    columns: Ints  # for each of its columns, the first of the full program's that it stands for

    def widened(self, x: Floats, width: int) -> Floats:
        """A solution in the full program's columns. Its flows mean nothing there."""
        wide = np.zeros(width)
        wide[self.columns] = x
        return wide


def relaxed(formulation: Formulation, buckets: Buckets) -> Relaxation:
    """For continuous flows and idle closed sites, without single sourcing."""
    program, template, problem = formulation.program, formulation.template, formulation.problem
    discount = problem.network.discount[problem.period]
    weight = discount / np.repeat(discount[buckets.starts], buckets.lengths)
    is_flow = np.isin(np.arange(template.width), template.columns["flow"])
    holds_flow = np.isin(np.arange(len(template.row_lower)), template.entry_row[is_flow[template.entry_column]])
    first_row, row_weight = _grouped(holds_flow, buckets, weight)
    first_column, column_weight = _grouped(is_flow, buckets, weight)

    columns, new_row = np.flatnonzero(first_column), first_row.cumsum() - 1
    adding = vstack([csc_array((row_weight, new_row, np.arange(len(new_row) + 1))), _totals(formulation)], format="csc")
    assert program.serves is not None
    serves = program.serves.copy()  # shortages are many here and seldom used, so they too wait until they pay
    serves[formulation.columns("short").ravel()] = formulation.rows("meet_demand").ravel()
    smaller = Program(
        cost=np.minimum.reduceat(program.cost / column_weight, columns),
        lower=np.add.reduceat(program.lower * column_weight, columns),
        upper=np.add.reduceat(program.upper * column_weight, columns),
        integer=program.integer[columns],
        matrix=adding @ program.matrix[:, columns],
        row_lower=adding @ program.row_lower,
        row_upper=adding @ program.row_upper,
        serves=np.append(new_row, -1)[serves[columns]],
    )
    return Relaxation(smaller, columns)


def _grouped(merged: Flags, buckets: Buckets, weight: Floats) -> tuple[Flags, Floats]:
    """Which rows or columns start a group, and the weight of each in its group."""
    starts_bucket = np.isin(np.arange(buckets.steps), buckets.starts)
    return (~merged[:, None] | starts_bucket).ravel(), np.where(merged[:, None], weight, 1.0).ravel()


def _totals(formulation: Formulation) -> csc_array:
    """Sums of rows for each product and step: of goods, of returns to warehouses, and of returns to plants."""
    is_plant = formulation.problem.network.sites.is_plant
    cells = formulation.problem.shortage_cost.size

    def rows(family: str) -> Ints:
        return formulation.rows(family).reshape(-1, cells)

    sums = [
        (1.0, rows("balance_stock"), 0), (-1.0, rows("meet_demand"), 0),
        (1.0, rows("collect_returns"), 1), (1.0, rows("receive_returns")[~is_plant], 1),
        (1.0, rows("forward_returns"), 2), (1.0, rows("receive_returns")[is_plant], 2),
    ]  # fmt: skip
    signs = np.concatenate([np.full(old.size, sign) for sign, old, _ in sums])
    new = np.concatenate([np.tile(total * cells + np.arange(cells), len(old)) for _, old, total in sums])
    old = np.concatenate([old.ravel() for _, old, _ in sums])
    return csc_array((signs, (new, old)), shape=(3 * cells, len(formulation.program.row_lower)))
