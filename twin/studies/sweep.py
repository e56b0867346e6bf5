"""A plan, and on request a simulation, at each value of one or two inputs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from optimizer.question.problem import problem_of
from reports.results import Results
from scenarios.errors import InfeasibleError, InputError
from scenarios.loading import fingerprint
from scenarios.resolve import network_of
from twin.policies.naming import PolicyLike, policy_of
from twin.policies.words import in_words
from twin.running.packing import Tables
from twin.studies.equal_terms import on_equal_terms
from twin.studies.foresight import setup_for
from twin.studies.frontier import PRICED_COLUMNS, REALIZED_COLUMNS, realized
from twin.studies.inputs import Input, Vary, read_inputs
from twin.studies.packed_plans import solution_from
from twin.studies.planning import FirstPlans
from twin.studies.points import OPTIONAL_COLUMNS, PLAN_COLUMNS, SITE_COLUMNS, Grid, Point, plan_point
from twin.studies.run import policy_text
from twin.studies.sampling import sample
from twin.studies.session import CaseLike, ScenarioLike, Session
from twin.studies.trials import Setup, identity
from twin.world.plan import Baseline, Plan


def sweep(
    case: CaseLike,
    vary: Vary,
    *,
    simulate: bool = False,
    scenario: ScenarioLike = None,
    gap: float | None = None,
    policy: PolicyLike | None = None,
    seed: int | None = None,
    replications: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Plan at each value of one input, or at each pair of values of two. A point without a plan keeps its row.

    `vary` maps inputs to values, as in `{"sites.capacity[type=plant]": [500, 1000], "demand.quantity*": [1, 1.2]}`,
    where `*` scales. It may also be text as the command takes it, such as "planning.max_open_plants=2:4", or a list
    of two. With `simulate`, `policy` lives through each point's plan, with the same random numbers at every point.
    """
    inputs = read_inputs(vary)
    _check_names(inputs)
    options = {"vary": [one.text for one in inputs], "simulate": simulate}
    options["policy"] = policy_text(policy) if simulate and policy else None
    chance: dict[str, Any] = {"scenario": scenario, "gap": gap, "seed": seed, "replications": replications}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("sweep", case, options, workers=workers, scheduler=scheduler, **chance, **saving) as session:
        grid = Grid(session.case, inputs, simulate)
        summary: dict[str, Any] = {"inputs": [one.name for one in inputs]}
        if simulate:
            words = in_words(dict([policy_of(policy, session.network)]))
            summary |= {"policy": next(iter(words)), "policy_words": words, "replications": session.replications}
        elif replications is not None or policy not in (None, "periodic"):
            session.warn("--policy and --replications have no effect without --simulate.")
        _check_values(grid)
        plans = _plan_all(session, grid)
        tables = _tables(grid, plans)
        if len(tables["sweep"].columns.intersection(OPTIONAL_COLUMNS)):
            summary["format"] = max(session.summary["format"], 2)
        if simulate:
            tables["sweep"] = tables["sweep"].join(_simulate_all(session, grid, plans, policy))
        return session.finish(summary, tables)


def _check_names(inputs: list[Input]) -> None:
    for one in inputs:
        if one.name in (*PLAN_COLUMNS, *SITE_COLUMNS, *OPTIONAL_COLUMNS, *REALIZED_COLUMNS, *PRICED_COLUMNS):
            raise InputError(f'--vary: the results have a column "{one.name}" of their own. Choose another name.')


def _check_values(grid: Grid) -> None:
    """Refuse a wrong name or value now, and not after the points before it are solved."""
    for at in range(max(len(one.values) for one in grid.inputs)):
        with suppress(InfeasibleError):
            grid.case_at(tuple(one.values[at % len(one.values)] for one in grid.inputs))


def _plan_all(session: Session, grid: Grid) -> dict[Point, Tables]:
    points = list(product(*(one.values for one in grid.inputs)))
    changes = [(one.targets, one.scale) for one in grid.inputs]
    study = identity(session, fingerprint(grid.case), changes, grid.simulated)
    outcomes = session.runner.map(plan_point, grid, {grid.name(point): point for point in points}, study, "Planning")
    plans = dict(zip(points, outcomes, strict=True))
    for tables in plans.values():
        session.warn(*(tables["warnings"]["warning"] if "warnings" in tables else ()))
    return plans


def _tables(grid: Grid, plans: Mapping[Point, Tables]) -> Tables:
    points = pd.DataFrame(index=range(len(plans)))
    for at, one in enumerate(grid.inputs):
        is_text = any(isinstance(value, str) for value in one.values)
        points[one.name] = [str(point[at]) if is_text else point[at] for point in plans]
    rows = pd.DataFrame([tables["plan"].to_dict("records")[0] for tables in plans.values()])
    rows = rows.reindex(columns=[*PLAN_COLUMNS, *(name for name in OPTIONAL_COLUMNS if name in rows)])
    # A point at which a price or a factor is 0 lacks its columns.
    nothing = dict.fromkeys(OPTIONAL_COLUMNS, rows["total_cost"] * 0)
    rows = rows.fillna(nothing | {"profit": -rows["total_cost"]})
    parts = {number: tables["sites"] for number, tables in enumerate(plans.values()) if "sites" in tables}
    sites = pd.concat(parts).droplevel(1) if parts else pd.DataFrame(columns=SITE_COLUMNS)
    return {
        "sweep": points.join(rows.assign(reason=rows["reason"].astype(object).fillna(""))),
        "sweep_sites": points.join(sites, how="inner").reset_index(drop=True),
    }


def _simulate_all(
    session: Session, grid: Grid, plans: Mapping[Point, Tables], policy: PolicyLike | None
) -> pd.DataFrame:
    """A row for each point."""
    setups = {
        grid.name(point): _setup(session, grid, point, tables, policy)
        for point, tables in plans.items()
        if "solution" in tables
    }
    if setups:
        given = _as_given(session, next(iter(setups.values())))
        setups = {name: on_equal_terms(setup, given) for name, setup in setups.items()}
    rows = realized(sample(session, setups), session.case.settings.study.same_within_pct)
    return (
        rows.reindex(map(grid.name, plans))
        .reset_index(drop=True)
        .fillna({"verdict": "", "efficient": False})
        .astype({"efficient": bool})
    )


def _as_given(session: Session, otherwise: Setup) -> Setup:
    """The case without any of the values tried. It sets the terms for all points, if it has a plan."""
    try:
        baseline = FirstPlans(session).of(session.network)
    except InfeasibleError:
        return otherwise
    return replace(otherwise, network=session.network, baseline=baseline, plan=baseline.plan)


def _setup(session: Session, grid: Grid, point: Point, tables: Tables, policy: PolicyLike | None) -> Setup:
    network = network_of(grid.case_at(point))
    if network.settings.rules == "paper":
        session.warn("Planned costs follow paper rules. The twin starts from the best plan with closed sites idle.")
    problem = problem_of(network)
    baseline = Baseline(Plan(problem, solution_from(tables)))
    name, chosen = policy_of(policy, network)
    return setup_for(session, network, baseline, grid.case.scenario, name, chosen)
