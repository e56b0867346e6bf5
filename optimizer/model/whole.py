"""The whole model as Pyomo components, for any of Pyomo's solver interfaces."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from optimizer.model.building import add_rows, empty_model
from optimizer.model.constraints import families_of
from optimizer.model.formulation import Formulation, formulate
from optimizer.model.units import Units
from optimizer.question.problem import Problem
from optimizer.question.rules import as_planned, rules_of
from optimizer.question.screening import screen


def pyomo_model(problem: Problem) -> pyo.ConcreteModel:
    """Indices count from 0 in the order of `model.net`, and the step comes last. `ship` follows `model.shipments`."""
    screen(problem)
    rules = rules_of(problem, physical=False)
    formulation = formulate(as_planned(problem, rules), rules, units=Units())
    program, template = formulation.program, formulation.template
    given = {name: array.astype(object) for name, array in formulation.given.items()}
    model = empty_model(formulation.shape, given, [*template.columns, "ship"])
    model.shipments = formulation.shipments
    x = _variables(model, formulation)
    model.cost = pyo.Objective(expr=program.offset + _sums(csr_array(program.cost[None]), x)[0])

    sums = iter(_sums(formulation.sums.tocsr(), x))
    for name, block in template.sums.items():
        values = {(key, step): next(sums) for key in range(len(block)) for step in range(problem.steps)}
        model.add_component(name, pyo.Expression(list(values), initialize=values))
    limited = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & (abs(program.matrix).sum(axis=1) > 0)
    for family in families_of(formulation.shape):
        keys, rows = template.row_keys[family.name].tolist(), np.argwhere(limited[formulation.rows(family.name)])
        add_rows(model, family, ((*keys[row], step) for row, step in rows.tolist()))
    for moments in formulation.moments:
        model.add_component(moments.name, within_steps := pyo.ConstraintList())
        for load, limit in zip(_sums(moments.matrix.tocsr(), x), moments.upper.tolist(), strict=True):
            within_steps.add(load <= limit)
    return model


def _variables(model: pyo.ConcreteModel, formulation: Formulation) -> list[Any]:
    """Each column's variable, with its bounds."""
    program, x = formulation.program, []
    for name in [*formulation.template.columns, "ship"]:
        for index, column in np.ndenumerate(formulation.columns(name)):
            x.append(variable := model.component(name)[index])
            variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
            variable.bounds = float(program.lower[column]), float(program.upper[column])
    return x


def _sums(matrix: csr_array, x: list[Any]) -> list[Any]:
    weights, columns, starts = matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()
    spans = (range(first, end) for first, end in zip(starts, starts[1:], strict=False))
    return [pyo.quicksum(weights[at] * x[columns[at]] for at in span) for span in spans]
