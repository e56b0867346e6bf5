"""Flows that take time: goods for a site leave their origin the lane's days before they arrive."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from optimizer.formulation import Formulation, formulate
from optimizer.gateway import run
from optimizer.limits import limits_of
from optimizer.problem import Problem
from optimizer.rules import rules_of
from optimizer.solution import Configuration
from scenarios.errors import TwinError
from scenarios.network import Floats, Ints


def short_in_time(problem: Problem, configuration: Configuration) -> float:
    """The units left short by the cheapest flows through given sites, if lanes to sites take their days.

    A flow arrives evenly over its step. What left before the first step costs its origin nothing, so the problem's
    `lane_limit` must say how much that is.
    """
    formulation = formulate(problem, rules_of(problem, physical=True), configuration)
    program = formulation.program
    outcome = run(replace(program, matrix=program.matrix + _earlier_departures(formulation)), limits_of(problem))
    if outcome.x is None or outcome.status != "optimal":
        raise TwinError(f"The flows in time were not found ({outcome.status}). Try a higher solver.time_limit_s.")
    return float(formulation.values(outcome.x, "short").sum())


def _earlier_departures(formulation: Formulation) -> csc_array:
    """The change to `balance_stock` that moves each shipment from its step of arrival to its steps of departure."""
    problem, matrix = formulation.problem, formulation.program.matrix
    lanes, flow = problem.network.lanes, formulation.columns("flow")
    balance = formulation.rows("balance_stock").reshape(problem.receipts.shape)
    days = lanes.days[..., problem.period] * (~lanes.is_return & (lanes.destination < len(balance)))[:, None, None]
    days = days * (formulation.program.upper[flow] > 0)
    change = csc_array(matrix.shape)
    for lead in np.unique(days[days > 0]):
        lane, product, step = np.nonzero(days == lead)
        rows, columns = balance[lanes.origin[lane], product], flow[lane, product, step]
        moved = (_departures(problem.edges, lead) - np.eye(problem.steps))[step]
        moved *= matrix[rows[np.arange(len(step)), step], columns][:, None]
        at, left = moved.nonzero()
        change += csc_array((moved[at, left], (rows[at, left], columns[at])), shape=matrix.shape)
    return change


def _departures(edges: Ints, days: int) -> Floats:
    """The share of each step's arrivals [arrival step, departure step] that leaves in each step."""
    overlap = np.minimum.outer(edges[1:] - days, edges[1:]) - np.maximum.outer(edges[:-1] - days, edges[:-1])
    return np.maximum(overlap, 0) / np.diff(edges)[:, None]
