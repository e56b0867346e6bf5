"""The sums over time that the constraints name. Each is a matrix [index and step, column of the program].

sent, arrived    the shipments on an arc that leave, and that arrive, in a step
filled           those arrivals that left before the start
outlasting       in the last step: the shipments that are on their way at the horizon
lately           in the last step: the arrivals of the last period
unsold           the claims that units which were left short would have made in a step
at_bench         the claims that reach a bench in a step
open_at_first, extra_at_first    in every step: the value in the first
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array

from optimizer.model.shape import Shape
from optimizer.question.arrays import within_steps
from optimizer.question.problem import Problem
from optimizer.question.shipments import Shipments
from scenarios.network import Floats, Ints

Terms = tuple[Ints, Ints, Floats]  # the sum (its index x steps + step), the column, and the weight


def last_stretch(problem: Problem) -> int:
    """The days whose rates go on past the horizon: the last period, or the last step if that is longer."""
    return int(min(max(problem.network.period_days, problem.lengths[-1]), problem.edges[-1] - problem.edges[0]))


def sums_over_time(
    problem: Problem, shape: Shape, shipments: Shipments, columns: Callable[[str], Ints]
) -> dict[str, Terms]:
    steps, ship = problem.steps, columns("ship")

    def shares(matrix: coo_array) -> Terms:
        return matrix.row, ship[matrix.col], matrix.data

    arrived = shipments.arrived.tocoo()
    sums = {
        "sent": shares(shipments.sent.tocoo()),
        "arrived": shares(arrived),
        "unsold": _unsold(problem, columns("short")),
        "at_bench": at_bench(problem, columns("returned")),
    }
    if shape.timed:
        recent = shipments.start + shipments.days >= problem.edges[-1] - last_stretch(problem)
        for name, chosen in (("outlasting", shipments.outlasts), ("lately", recent & ~shipments.outlasts)):
            sums[name] = (shipments.arc[chosen] + 1) * steps - 1, ship[chosen], np.ones(chosen.sum())
    if shape.fills:
        early = shipments.fills[arrived.col]
        sums["filled"] = arrived.row[early], ship[arrived.col[early]], arrived.data[early]
        for name in ("open", "extra"):
            first = np.repeat(columns(name)[:, 0], steps)
            sums[f"{name}_at_first"] = np.arange(len(first)), first, np.ones(len(first))
    return sums


def _unsold(problem: Problem, short: Ints) -> Terms:
    may_lose = np.flatnonzero((problem.claim_group > 0) & np.isfinite(problem.shortage_cost).any(axis=1))
    sale, claim = np.triu_indices(problem.steps)
    share = problem.claim_share[:, sale, claim][problem.claim_group[may_lose]]
    kept = share > 0
    return (may_lose[:, None] * problem.steps + claim)[kept], short[may_lose][:, sale][kept], share[kept]


def at_bench(problem: Problem, returned: Ints) -> Terms:
    """Claims of one step reach the bench over as many days, later by the way there."""
    days, edges = problem.claim_days[problem.network.operations.home, None], problem.edges
    span, step, first, end = within_steps((edges[:-1] + days).ravel(), (edges[1:] + days).ravel(), edges)
    operation, made = np.divmod(span, problem.steps)
    return operation * problem.steps + step, returned.ravel()[span], (end - first) / problem.lengths[made]
