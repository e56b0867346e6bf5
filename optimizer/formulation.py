"""A problem as a program, with the names of its columns and rows."""

from dataclasses import dataclass

import numpy as np

from optimizer.coefficients import coefficients_of
from optimizer.columns import columns_of, site_values
from optimizer.problem import Problem
from optimizer.program import Program
from optimizer.rules import Rules
from optimizer.shape import Shape, shape_of
from optimizer.solution import Configuration
from optimizer.template import Template, filled, template_of
from scenarios.network import Floats, Ints

_NOISE = 1e-7  # a solver's values are exact only to its tolerance


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    shape: Shape
    template: Template
    program: Program

    def columns(self, variable: str) -> Ints:
        """The program's columns for a variable, over its axes and the steps."""
        return self._each_step(self.template.columns[variable])

    def rows(self, family: str) -> Ints:
        """The program's rows [row of the family, step]; `template.row_keys` says what each is for."""
        return self._each_step(self.template.rows[family])

    def values(self, x: Floats, variable: str) -> Floats:
        values = x[self.columns(variable)]
        if self.shape.rules.whole_units and variable != "added":
            return np.round(values) + 0.0
        return np.where(values > _NOISE, values, 0.0)

    def configuration(self, x: Floats) -> Configuration:
        added = self.values(x, "added") * (x[self.columns("expand")] > 0.5)
        return Configuration(open=x[self.columns("open")] > 0.5, added=added)

    def settled(self, x: Floats) -> Floats:
        """The solution without what it pays for and does not use, such as an expansion by nothing."""
        x = x.copy()
        for variable, values in site_values(self.problem, self.configuration(x)).items():
            x[self.columns(variable)] = values
        return x

    def _each_step(self, block: Ints) -> Ints:
        return block[..., None] * self.problem.steps + np.arange(self.problem.steps)


def formulate(problem: Problem, rules: Rules, configuration: Configuration | None = None) -> Formulation:
    """The full model, or with a configuration the model of its flows alone."""
    shape = shape_of(problem.network, rules, sites_given=configuration is not None)
    columns = columns_of(problem, rules, configuration)
    given = coefficients_of(problem, shape, np.asarray(columns["flow"].upper))
    template = template_of(shape, given)

    def stacked(field: str, dtype: type) -> np.ndarray:
        values: np.ndarray = np.empty((template.width, problem.steps), dtype)
        for name, block in template.columns.items():
            values[block] = getattr(columns[name], field)
        return values.ravel()

    bounds = stacked("cost", float), stacked("lower", float), stacked("upper", float), stacked("integer", bool)
    program = Program(*bounds, *filled(template, given, problem.steps), serves=_market_rows(problem, template))
    return Formulation(problem, shape, template, program)


def _market_rows(problem: Problem, template: Template) -> Ints:
    """For each column that is a flow to or from a market, the row of the demand or returns that it serves."""
    lanes, sites = problem.network.lanes, len(problem.was_open)
    serves = np.full((template.width, problem.steps), -1)
    for family, end in (("meet_demand", lanes.destination), ("collect_returns", lanes.origin)):
        rows = template.rows[family].reshape(problem.demand.shape[:2])[end[end >= sites] - sites]
        serves[template.columns["flow"][end >= sites]] = rows[..., None] * problem.steps + np.arange(problem.steps)
    return serves.ravel()
