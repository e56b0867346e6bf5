"""Several futures in one program: the site decisions once, and everything else for each future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csc_array, hstack, identity, vstack

from optimizer.model.building import SITE_VARIABLES
from optimizer.model.formulation import Formulation
from optimizer.solver.program import Program
from scenarios.network import Floats, Ints

_MOST_MONEY = 1e10  # the rows on risk count in a unit that keeps the largest conceivable cost below this


@dataclass(frozen=True)
class Risk:
    """(1 - weight) x the mean cost + weight x its CVaR at the level."""

    weight: float
    level: float

    def of(self, costs: Floats) -> float:
        """For equally likely costs. CVaR's best threshold is one of them."""
        cvar = (costs + np.maximum(costs - costs[:, None], 0).mean(axis=1) / (1 - self.level)).min()
        return float((1 - self.weight) * costs.mean() + self.weight * cvar)


def two_stage(sites: Formulation, futures: Sequence[Formulation], risk: Risk) -> Program:
    """`sites` gives the site decisions' bounds and rows. Their columns come first, as they do in any formulation."""
    shared = sum(sites.columns(variable).size for variable in SITE_VARIABLES)
    site_rows = np.flatnonzero(~_has_flows(sites, shared))
    programs = [future.program for future in futures]
    rows = [np.flatnonzero(_has_flows(future, shared)) for future in futures]
    blocks = [program.matrix[kept] for program, kept in zip(programs, rows, strict=True)]
    site_part = vstack([sites.program.matrix[site_rows][:, :shared], *(block[:, :shared] for block in blocks)])
    flow_part = block_diag([csc_array((len(site_rows), 0)), *(block[:, shared:] for block in blocks)])

    def by_column(field: str) -> np.ndarray:
        return np.concatenate(
            [getattr(sites.program, field)[:shared], *(getattr(one, field)[shared:] for one in programs)]
        )

    def by_row(field: str) -> np.ndarray:
        own = (getattr(program, field)[kept] for program, kept in zip(programs, rows, strict=True))
        return np.concatenate([getattr(sites.program, field)[site_rows], *own])

    site_costs = np.array([program.cost[:shared] for program in programs])
    costs = hstack([csc_array(site_costs), block_diag([program.cost[None, shared:] for program in programs])])
    first_rows = len(site_rows) + np.cumsum([0, *map(len, rows)])
    serves = [_served(*future)[shared:] for future in zip(programs, rows, first_rows, strict=False)]
    program = Program(
        np.asarray(costs.mean(axis=0)).ravel(), by_column("lower"), by_column("upper"), by_column("integer"),
        csc_array(hstack([site_part, flow_part])), by_row("row_lower"), by_row("row_upper"),
        float(np.mean([one.offset for one in programs])), np.concatenate([np.full(shared, -1), *serves]),
        by_row("lazy"),
    )  # fmt: skip
    return _with_cvar(program, csc_array(costs), risk.weight, risk.level) if risk.weight else program


def _has_flows(formulation: Formulation, shared: int) -> np.ndarray:
    matrix = formulation.program.matrix
    return np.bincount(matrix.indices[matrix.indptr[shared] :], minlength=matrix.shape[0]) > 0


def _served(program: Program, rows: Ints, first_row: int) -> Ints:
    assert program.serves is not None
    return np.where(program.serves >= 0, first_row + np.searchsorted(rows, program.serves), -1)


def _with_cvar(program: Program, costs: csc_array, weight: float, level: float) -> Program:
    """Add a threshold and each future's excess over it: cost - threshold - excess <= 0."""
    assert program.serves is not None
    futures, most = costs.shape[0], (abs(costs) @ np.maximum(program.upper, -program.lower)).max() + 1
    unit = max(most / _MOST_MONEY, 1.0)
    risk = hstack([costs / unit, csc_array(-np.ones((futures, 1))), -identity(futures)])
    return Program(
        cost=np.concatenate(
            [(1 - weight) * program.cost, weight * unit * np.r_[1, [1 / futures / (1 - level)] * futures]]
        ),
        lower=np.concatenate([program.lower, [-most / unit], np.zeros(futures)]),
        upper=np.append(program.upper, np.full(futures + 1, 2 * most / unit)),
        integer=np.pad(program.integer, (0, futures + 1)),
        matrix=csc_array(vstack([hstack([program.matrix, csc_array((len(program.row_lower), futures + 1))]), risk])),
        row_lower=np.append(program.row_lower, np.full(futures, -np.inf)),
        row_upper=np.append(program.row_upper, np.zeros(futures)),
        offset=program.offset,
        serves=np.append(program.serves, np.full(futures + 1, -1)),
        lazy=None if program.lazy is None else np.pad(program.lazy, (0, futures)),
    )
