"""The smallest changes, in the case's own columns, each of which would give it a plan."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from optimizer.model.formulation import Formulation, formulate
from optimizer.question.labels import amount, describe, some
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits
from optimizer.solver.program import Program
from scenarios.network import Floats

_COLUMNS = {  # the constraint, and the table, column, axis and array that state its limit
    "limit_capacity": ("sites", "capacity", "S", "capacity"),
    "limit_product_capacity": ("operations", "capacity", "O", "product_capacity"),
    "limit_repairs": ("sites", "repair_capacity", "S", "repair_capacity"),
    "limit_storage": ("sites", "storage_capacity", "S", "storage_capacity"),
    "limit_lane": ("lanes", "capacity", "B", "lane_capacity"),
}
_COUNTS = {
    "limit_open_plants": "max_open_plants", "limit_open_warehouses": "max_open_warehouses",
    "limit_changes": "max_changes_per_period",
}  # fmt: skip
_ROOM = 1e-6


def mends_of(problem: Problem, rules: Rules, limits: Limits) -> list[str]:
    mends = [*_capacities(problem, rules, limits), *_counts(problem, rules, limits), *_co2(problem, rules, limits)]
    if (
        rules.single_sourcing
        and _least(formulate(problem, replace(rules, single_sourcing=False)), [], limits) is not None
    ):
        mends.append("set planning.single_sourcing to no")
    return [f"{'The smallest mend:' if not number else 'Or'} {mend}." for number, mend in enumerate(mends)]


def _capacities(problem: Problem, rules: Rules, limits: Limits) -> list[str]:
    """The fewest units of capacity in all. A column is raised by the same amount in every period."""
    formulation = formulate(problem, rules)
    share = problem.lengths / problem.network.period_days
    limited = [(family, row) for family in _COLUMNS for row in range(len(formulation.rows(family)))]
    groups = [
        (formulation.rows(family)[row], np.ones(len(share)) if family == "limit_storage" else share)
        for family, row in limited
    ]
    if (raised := _least(formulation, groups, limits)) is None or not (raised > _ROOM).any():
        return []
    changes = []
    for (family, row), more in zip(limited, raised * formulation.units.quantity, strict=True):
        if more > _ROOM * formulation.units.quantity:
            (table, column, axis, name), key = _COLUMNS[family], formulation.template.row_keys[family][row]
            now = getattr(problem, name)[key[0]] / (1 if family == "limit_storage" else share)
            level = (
                f"from {amount(now[0])} to {amount(_up(now[0] + more))}"
                if np.allclose(now, now[0])
                else f"by {amount(_up(more))}"
            )
            changes.append(f"in {table}, raise {column} of {describe(problem, axis, key)} {level}")
    return [some(changes)]


def _counts(problem: Problem, rules: Rules, limits: Limits) -> list[str]:
    formulation, planning, mends = formulate(problem, rules), problem.network.settings.planning, []
    for family, setting in _COUNTS.items():
        if (most := getattr(planning, setting)) is not None and family in formulation.template.rows:
            more = _least(formulation, [(formulation.rows(family)[0], np.ones(problem.steps))], limits)
            if more is not None and more[0] > _ROOM:
                mends.append(f"raise planning.{setting} from {most} to {most + int(np.ceil(more[0] - _ROOM))}")
    return mends


def _co2(problem: Problem, rules: Rules, limits: Limits) -> list[str]:
    if np.isinf(problem.co2_limit):
        return []
    formulation = formulate(replace(problem, excess_co2_nudge=1.0), rules)
    cost = np.zeros(formulation.width)
    cost[formulation.columns("excess_co2")] = 1
    if (outcome := run(replace(formulation.program, cost=cost, offset=0.0), limits)).x is None:
        return []
    least = problem.co2_limit + outcome.cost * formulation.units.quantity
    return [f"raise planning.max_co2_t from {amount(problem.co2_limit)} to {amount(_up(least))}"]


def _least(formulation: Formulation, groups: list[tuple[np.ndarray, Floats]], limits: Limits) -> Floats | None:
    """How far each group of rows must give, by the least in all; None if no amount does."""
    program, count = formulation.program, len(groups)
    rows, weights = (np.concatenate([np.zeros(0), *(group[part] for group in groups)]) for part in (0, 1))
    gives = csc_array(
        (-weights, (rows.astype(int), np.repeat(np.arange(count), formulation.problem.steps))),
        shape=(len(program.row_lower), count),
    )
    row_lower = program.row_lower.copy()
    for family in {"cover_by_plants", "cover_by_warehouses"} & set(formulation.template.rows):
        row_lower[formulation.rows(family)] = -np.inf
    most = max(
        formulation.most.site_load.sum() / formulation.units.quantity * formulation.problem.network.period_days,
        3 * len(formulation.shape.sites),
    )
    elastic = Program(
        cost=np.append(np.zeros(formulation.width), np.ones(count)),
        lower=np.pad(program.lower, (0, count)),
        upper=np.append(program.upper, np.full(count, most)),
        integer=np.pad(program.integer, (0, count)),
        matrix=hstack([program.matrix, gives], format="csc"),
        row_lower=row_lower,
        row_upper=program.row_upper,
    )
    x = run(elastic, limits).x
    return None if x is None else x[formulation.width :]


def _up(value: float) -> float:
    """Rounded up, to two decimals or to two digits."""
    step = min(0.01, 10 ** (np.floor(np.log10(value)) - 1))
    return float(np.ceil(value / step - 1e-5) * step)
