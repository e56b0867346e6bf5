"""`twin sweep`: one or two inputs over a range."""

from typing import Annotated

from typer import Option

import twin
from twin.cli.options import (
    CaseName,
    Gap,
    NoReport,
    Out,
    Overwrite,
    PolicyName,
    Replications,
    ScenarioNames,
    Scheduler,
    Seed,
    Workers,
)
from twin.cli.studies import study

_VARY = (
    r'Once or twice. A column, as in "sites.capacity\[site=A]=5,10"; scaled, as in '
    '"demand.quantity*=0.8:1.2:0.1"; or a setting, as in "planning.max_open_plants=2:4".'
)


def sweep(
    case: CaseName,
    vary: Annotated[list[str] | None, Option(metavar="INPUT=VALUES", help=_VARY)] = None,
    simulate: Annotated[bool, Option("--simulate", help="Also live through each point's plan.")] = False,
    policy: PolicyName = None,
    scenario: ScenarioNames = None,
    replications: Replications = None,
    seed: Seed = None,
    gap: Gap = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Plan at each value of one or two inputs, such as a capacity or the demand."""
    futures = {"simulate": simulate, "policy": policy, "scenario": scenario, "replications": replications, "seed": seed}
    running = {"gap": gap, "workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    study(twin.sweep, case, out, no_report, vary=vary or [], **futures, **running)
