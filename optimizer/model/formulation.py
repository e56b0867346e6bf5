"""A problem as a program, with the names of its columns and rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, vstack

from optimizer.model.building import CHOICES
from optimizer.model.ceilings import Ceilings
from optimizer.model.coefficients import coefficients_of
from optimizer.model.columns import columns_of, shipment_column, site_values
from optimizer.model.constraints import families_of
from optimizer.model.moments import Moments, moments_of
from optimizer.model.shape import Shape, shape_of
from optimizer.model.template import Template, filled, template_of
from optimizer.model.timing import sums_over_time
from optimizer.model.units import Units, in_units, units_of
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from optimizer.question.shipments import Shipments, shipments_of
from optimizer.question.solution import Configuration
from optimizer.question.valuation import opening_backlog_costs
from optimizer.solver.program import Program
from scenarios.network import Flags, Floats, Ints

_NOISE = 1e-7  # a solver's values are exact only to its tolerance
_TIDY = 2e-6  # of a typical unit's cost: too little to outweigh any real cost, and enough for a solver to see


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each variable and constraint lies. The shipments follow the columns that have steps."""

    problem: Problem
    shape: Shape
    template: Template
    shipments: Shipments

    @property
    def width(self) -> int:
        return self.template.width * self.problem.steps + len(self.shipments)

    def columns(self, variable: str) -> Ints:
        """The program's columns for a variable, over its axes and the steps; for `ship`, over the shipments."""
        if variable == "ship":
            return np.arange(self.width - len(self.shipments), self.width)
        return self._each_step(self.template.columns[variable])

    def rows(self, family: str) -> Ints:
        """The program's rows [row of the family, step]; `template.row_keys` says what each is for."""
        return self._each_step(self.template.rows[family])

    def _each_step(self, block: Ints) -> Ints:
        first, steps = block.flat[0] if block.size else 0, self.problem.steps  # a block is numbered without gaps
        return np.arange(first * steps, (first + block.size) * steps).reshape(*block.shape, steps)


@dataclass(frozen=True, eq=False)
class Formulation(Layout):
    program: Program  # in `units`
    units: Units
    most: Ceilings
    given: dict[str, Floats]
    sums: csc_array  # [sum over time, column]
    moments: list[Moments]  # the last rows
    nudge: Floats  # the part of each column's cost that is not booked, in the case's units

    @cached_property
    def scale(self) -> Floats:
        """What one of each column is in the case's units."""
        return np.where(_quantities(self), self.units.quantity, 1.0)

    @cached_property
    def tidy_program(self) -> Program:
        """The program in which, of equally cheap plans, that with the least stock and movement is the cheapest."""
        problem, shipments, edges = self.problem, self.shipments, self.problem.edges
        untidy, period_days = np.zeros(self.width), problem.network.period_days
        middle = (shipments.start + shipments.end) / 2 + shipments.days
        early = edges[np.minimum(np.searchsorted(edges, middle), problem.steps)] - middle
        untidy[self.columns("ship")] = ~shipments.outlasts * (1 + np.maximum(early, 0) / period_days)
        untidy[self.columns("stock")] = np.append(problem.lengths[1:], period_days) / period_days
        untidy[self.columns("flow")] = 1 + problem.days / period_days
        untidy[self.columns("short")] = 10 + 5 * problem.days.max(initial=0) / period_days
        weight = _TIDY * self.units.price * self.units.quantity / self.units.money
        return replace(self.program, cost=self.program.cost + weight * untidy)

    def values(self, x: Floats, variable: str) -> Floats:
        """In the case's units."""
        columns = self.columns(variable)
        values = np.where(self.program.integer[columns], np.round(x[columns]), x[columns])
        return np.where(values > _NOISE, values, 0.0) * self.units.quantity

    def configuration(self, x: Floats) -> Configuration:
        added = self.values(x, "added") * (x[self.columns("expand")] > 0.5)
        return Configuration(open=x[self.columns("open")] > 0.5, added=added)

    def with_sites(self, configuration: Configuration, x: Floats | None = None) -> Floats:
        """A point that has this configuration, and the flows of `x` or none."""
        x = np.zeros(self.width) if x is None else x.copy()
        for variable, values in site_values(self.problem, configuration).items():
            x[self.columns(variable)] = values / (1.0 if variable in CHOICES else self.units.quantity)
        return x

    def netted(self, x: Floats) -> Floats:
        """The solution without stock that is held and borrowed at once, which only stands in for `drawn`."""
        if not self.shape.borrows:
            return x
        x, stock, borrowed = x.copy(), self.columns("stock"), self.columns("borrowed")
        both = np.minimum(x[stock], x[borrowed])
        x[stock] -= both
        x[borrowed] -= both
        return x

    def settled(self, x: Floats) -> Floats:
        """The solution without what it pays for and does not use, such as an expansion by nothing."""
        return self.with_sites(self.configuration(x), x)


def formulate(
    problem: Problem, rules: Rules, configuration: Configuration | None = None, units: Units | None = None
) -> Formulation:
    """The full model, or with a configuration the model of its flows alone."""
    shape, most = shape_of(problem, rules, sites_given=configuration is not None), Ceilings(problem)
    active, closed, may_change = _states(problem, most, configuration)
    active = active | rules.as_printed
    shipments = shipments_of(problem, active, may_change & shape.timed, most.states[0])
    columns = columns_of(problem, shape, most, active, configuration)
    given = coefficients_of(problem, shape, most, np.asarray(columns["flow"].upper), closed)
    layout = Layout(problem, shape, template_of(shape, given), shipments)
    ship = shipment_column(problem, shape, most, shipments)

    def stacked(field: str, dtype: type = float) -> np.ndarray:
        values: np.ndarray = np.empty(layout.width, dtype)
        by_step = values[: layout.width - len(shipments)].reshape(-1, problem.steps)
        for name, block in layout.template.columns.items():
            if block.size:
                by_step[block.flat[0] : block.flat[-1] + 1] = getattr(columns[name], field)
        values[by_step.size :] = getattr(ship, field)
        return values

    sums, moments = _sums(layout), moments_of(problem, shape, given, shipments, layout.columns, layout.width)
    matrix, row_lower, row_upper = _rows(layout, given, sums, moments)
    nudge = stacked("nudge")
    program = Program(
        stacked("cost") + nudge, stacked("lower"), stacked("upper"), stacked("integer", bool),
        matrix, row_lower, row_upper, float(opening_backlog_costs(problem).sum()), _market_rows(layout),
        _lazy_rows(layout, len(row_lower)),
    )  # fmt: skip
    units = units or units_of(problem.network, rules.whole_units)
    program = in_units(program, units, _quantities(layout))
    return Formulation(problem, shape, layout.template, shipments, program, units, most, given, sums, moments, nudge)


def _states(problem: Problem, most: Ceilings, configuration: Configuration | None) -> tuple[Flags, Flags, Flags]:
    """Where [S, T] a site can be open, can be closed, and may change."""
    if configuration is not None:
        values = site_values(problem, configuration)
        return configuration.open, ~configuration.open, values["opened"] | values["closed"] | values["expand"]
    can_open, can_close = most.states
    changes = can_open & can_close & (problem.may_start | problem.may_stop)
    return can_open, can_close, changes | (problem.expansion_limit > 0)


def _sums(layout: Layout) -> csc_array:
    template, steps = layout.template, layout.problem.steps
    terms = sums_over_time(layout.problem, layout.shape, layout.shipments, layout.columns)
    starts = np.cumsum([0, *(block.size * steps for block in template.sums.values())])
    rows = np.concatenate([start + terms[name][0] for name, start in zip(template.sums, starts, strict=False)])
    columns, weights = (np.concatenate([terms[name][part] for name in template.sums]) for part in (1, 2))
    return csc_array((weights, (rows, columns)), shape=(starts[-1], layout.width))


def _rows(
    layout: Layout, given: dict[str, Floats], sums: csc_array, moments: list[Moments]
) -> tuple[csc_array, Floats, Floats]:
    with_sums, lower, upper = filled(layout.template, given, layout.problem.steps)
    variables = layout.width - len(layout.shipments)
    matrix = with_sums[:, :variables]
    matrix.resize(len(lower), layout.width)
    matrix = matrix + with_sums[:, variables:] @ sums
    if moments:
        matrix = vstack([matrix, vstack([rows.matrix for rows in moments], format="coo").tocsc()], format="csc")
    upper = np.concatenate([upper, *(rows.upper for rows in moments)])
    return matrix, np.append(lower, np.full(len(upper) - len(lower), -np.inf)), upper


def _lazy_rows(layout: Layout, rows: int) -> Flags:
    lazy = np.arange(rows) >= len(layout.template.row_lower) * layout.problem.steps
    for family in families_of(layout.shape):
        lazy[layout.rows(family.name)] = family.lazy
    return lazy


def _quantities(layout: Layout) -> Flags:
    quantities = np.ones(layout.width, dtype=bool)
    for name in {*CHOICES, "source"} & set(layout.template.columns):
        quantities[layout.columns(name)] = False
    return quantities


def _market_rows(layout: Layout) -> Ints:
    """For each column that is a flow to or from a market, the row of the demand or returns that it serves."""
    arcs, sites, flow = layout.problem.network.arcs, len(layout.shape.nodes), layout.columns("flow")
    serves = np.full(layout.width, -1)
    serves[flow[arcs.delivery]] = layout.rows("meet_demand")[arcs.destination[arcs.delivery] - sites]
    serves[flow[arcs.collection]] = layout.rows("collect_returns")[arcs.origin[arcs.collection] - sites]
    return serves
